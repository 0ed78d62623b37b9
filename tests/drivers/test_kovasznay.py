import numpy as np
import pytest

import lsfem as post


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_errors_of_all_fields_fall_exponentially(lsfem, ranks):
    runs = lsfem("kovasznay -degree 4,6,8,10 -verify false -summary summary.json", ranks=ranks).runs
    for field in ("velocity", "vorticity", "pressure"):
        factors = -np.diff(np.log10([run["field_errors"][field] for run in runs]))
        assert factors.min() > 1.5 and factors[-1] > factors[0]
    assert runs[-1]["error_l2"] == runs[-1]["field_errors"]["velocity"] < 2e-8
    assert all(run["newton_iterations"] <= 6 for run in runs)


def test_the_estimate_is_called_no_energy_norm(lsfem):
    text = lsfem("kovasznay -verify false").text
    assert "of the size of the equations' terms" in text and "energy" not in text


def test_every_field_is_probed_written_and_drawn(lsfem, tmp_path):
    lsfem("kovasznay -degree 8 -reynolds 20 -probe 0,0.25 -output flow.h5 -summary table.csv", ranks=2)
    decay = 10 - np.hypot(10, 2 * np.pi)
    result, study = post.load(tmp_path / "flow.h5"), post.load(tmp_path / "table.csv")
    assert result.fields == ("velocity", "vorticity", "pressure")
    assert result.evaluate([0, 0.25]) == pytest.approx([1, decay / (2 * np.pi)], abs=1e-4)
    assert study.column("field_probes.vorticity.0") == pytest.approx(result.evaluate([[0, 0.25]], "vorticity"))
    titles = [post.plot(result, field).axes[0].get_title() for field in (None, "vorticity", "pressure")]
    assert titles == ["|velocity|", "vorticity", "pressure"]


def test_studies_come_with_any_system(lsfem):
    runs = lsfem("kovasznay -cell_type simplex -degree 3 -adapt_max_unknowns 3000 -condition -verify false "
                 "-summary summary.json", ranks=2).runs
    assert runs[-1]["estimate"] < runs[0]["estimate"] / 5 and runs[-1]["condition"] > runs[0]["condition"] > 1e4
    runs = lsfem("kovasznay -basis spline -degree 3 -refine 2,3 -verify false -summary summary.json").runs
    assert runs[-1]["rate_h1"] > 2.8
