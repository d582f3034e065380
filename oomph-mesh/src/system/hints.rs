//! Hints that some memory is about to be used. They change no value, and may do nothing.

#![allow(unsafe_code)]

use rayon::prelude::*;

/// Zeros that are all going to be overwritten, mapped on all threads and in huge pages where there are any.
pub fn mapped_zeros<T: Clone + Default>(length: usize) -> Vec<T> {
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

/// Asks the processor for the start of each of some `items`. The range may reach beyond them.
#[inline(always)]
pub fn prefetch<T>(items: &[T], range: std::ops::Range<usize>) {
    for _address in range.map(|index| items.as_ptr().wrapping_add(index)) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has this instruction, and it accepts any address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
        }
    }
}
