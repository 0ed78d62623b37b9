// Asks Linux for huge pages behind the heap. A solve writes hundreds of megabytes once, and on pages of 4 KiB
// their first touch can take a third of its time.
#pragma once

namespace lsfem::detail {

/// Changes how the whole process allocates, so it is for drivers alone. It does nothing unless the system
/// gives huge pages on request, and address space is free.
void prefer_huge_pages();

}  // namespace lsfem::detail
