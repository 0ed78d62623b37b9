#include <filesystem>
#include <fstream>

#include "base/cgroup.hpp"
#include "base/text.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("a u that crosses a pole of the data is no solution") {
  const std::string monod = "-source -20*u/(1e-3+u) -dirichlet_xmin 1 ";
  CHECK_THAT(run(monod + "-cells 8,8 -probe 0.1,0.5").probes[0], WithinAbs(0.4696055, 1e-4));
  CHECK_THAT(refusal(monod + "-cells 8,8 -method ls", ExitStatus::not_solved),
             ContainsSubstring("a pole of the source"));
  CHECK_THAT(run(monod + "-cells 128 -probe 0.1").probes[0], WithinAbs(0.4696055, 1e-5));
}

TEST_CASE("gls notices a flow that amplifies errors") {
  const std::string flow =
      "-diffusion 0.005 -velocity x-0.49,0 -dirichlet_xmin 0 -dirichlet_xmax 1 -cells 16,2";
  std::string doubt;
  const std::string refused = refusal([&] { doubt = run(flow).warnings; }, ExitStatus::not_solved);
  CHECK_THAT(doubt + refused, ContainsSubstring("at the next degree"));
}

TEST_CASE("a conductivity that jumps in u gives Kirchhoff's solution") {
  const Outcome result =
      run("-cells 8,2 -diffusion if(u<273.15,2.2,0.6) -dirichlet_xmin 263.15 -dirichlet_xmax 283.15 -probe "
          "0.5,0.5");
  CHECK_THAT(result.probes[0], WithinAbs(263.15 + 14 / 2.2, 0.1));
  CHECK_THAT(result.flux_through("xmin"), WithinRel(28, 0.01));
}

TEST_CASE("flux data that switch inside a facet get a warning") {
  const std::string plate = "-cells 4,4 -dirichlet_ymin 0 -neumann_ymax ";
  CHECK_THAT(run(plate + "x<0.4").warnings, ContainsSubstring("inside a facet"));
  CHECK_THAT(run(plate + "abs(x-0.425)<0.005").warnings, ContainsSubstring("boundary data"));
  CHECK(run(plate + "x<0.5").warnings.empty());
}

TEST_CASE("Dirichlet data whose tail underflows are lifted") {
  const std::string problem = "-cells 100,4 -dirichlet_ymin exp(-((x-.4)/.01)^2) -dirichlet 0 -probe 0.4,0";
  CHECK_THAT(run(problem).probes[0], WithinAbs(1, 5e-3));
}

TEST_CASE("coordinates print with enough digits to tell them apart", "[serial]") {
  CHECK(format_coordinate(512345.25) == "512345.25");
  CHECK(format_coordinate(5412345 + 1.0 / 3) == "5412345.33333");
  CHECK(format_coordinate(1.0 / 3) == "0.333333");
}

TEST_CASE("the memory limit is the least of the control groups above the process", "[serial]") {
  const ScratchFile name("");
  const std::string root = name.path + ".root";
  const auto write = [&](const std::string& path, const char* text) {
    std::filesystem::create_directories(std::filesystem::path(root + path).parent_path());
    std::ofstream(root + path) << text;
  };
  CHECK(cgroup_memory_limit(root) == HUGE_VAL);
  write("/proc/self/cgroup", "0::/batch/job/step\n");
  write("/sys/fs/cgroup/batch/job/step/memory.max", "max\n");
  write("/sys/fs/cgroup/batch/job/memory.max", "3000\n");
  write("/sys/fs/cgroup/batch/memory.max", "5000\n");
  CHECK(cgroup_memory_limit(root) == 3000);
  write("/proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/job\n");
  write("/sys/fs/cgroup/memory/job/memory.limit_in_bytes", "2000\n");
  CHECK(cgroup_memory_limit(root) == 2000);
  std::filesystem::remove_all(root);
}

}  // namespace lsfem::detail::testing
