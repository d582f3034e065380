//! Running a loop with the widest vector instructions that the machine has.

#[derive(Clone, Copy)]
pub(crate) struct Arch(pulp::Arch);

impl Arch {
    pub fn new() -> Self {
        Arch(pulp::Arch::new())
    }

    /// Only what is inlined into `work` gets the instructions, so mark it `#[inline(always)]`.
    ///
    /// The `FnOnce` bound matters: a closure given straight to pulp is called through a shim that
    /// is not inlined.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.dispatch(work)
    }
}
