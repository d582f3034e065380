//! Large arrays of zeros. A fault for each page is the dearest way to map them.

#![allow(unsafe_code)]

use rayon::prelude::*;

/// Zeros that are all going to be overwritten, mapped on all threads and in huge pages where there are any.
pub(super) fn mapped_zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    let zeros = vec![T::default(); length];
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 1 << 21;
        let start = zeros.as_ptr().addr();
        let pages = start.div_ceil(HUGE_PAGE)..(start + size_of_val(&zeros[..])) / HUGE_PAGE;
        let advise = |first: usize, count: usize, advice| {
            // SAFETY: neither advice changes any content. A kernel that lacks one refuses it, which is harmless.
            unsafe { libc::madvise((first * HUGE_PAGE) as _, count * HUGE_PAGE, advice) };
        };
        if !pages.is_empty() {
            advise(pages.start, pages.len(), libc::MADV_HUGEPAGE);
            pages.into_par_iter().for_each(|page| advise(page, 1, libc::MADV_POPULATE_WRITE));
        }
    }
    zeros
}
