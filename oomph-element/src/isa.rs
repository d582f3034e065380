//! Choosing vector instructions at run time.

use pulp::Arch;

/// A set of vector instructions that this machine has. The default is the widest.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet {
    arch: Arch,
    name: &'static str,
}

impl InstructionSet {
    /// The instructions that every machine of the compilation target has.
    pub const PORTABLE: InstructionSet = InstructionSet { arch: Arch::Scalar, name: "portable" };

    /// Every set that this machine can run, the widest first.
    pub fn available() -> impl Iterator<Item = InstructionSet> {
        #[cfg(target_arch = "x86_64")]
        let special = [
            pulp::x86::V4::try_new().map(|simd| (Arch::V4(simd), "avx512")),
            pulp::x86::V3::try_new().map(|simd| (Arch::V3(simd), "avx2")),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let special = [Some((Arch::new(), "native"))];
        special
            .into_iter()
            .flatten()
            .map(|(arch, name)| InstructionSet { arch, name })
            .chain([Self::PORTABLE])
    }

    /// `avx512`, `avx2`, `native` (on other processors) or `portable`.
    pub fn name(self) -> &'static str {
        self.name
    }
}

impl Default for InstructionSet {
    fn default() -> Self {
        Self::available().next().unwrap_or(Self::PORTABLE)
    }
}

/// Running code with an [`InstructionSet`].
pub trait Dispatch: Sized {
    /// The same set, as `pulp` names it.
    fn arch(self) -> Arch;

    /// Runs `work` with these instructions. Only code that is inlined into it gets them, so mark
    /// the closure and what it calls `#[inline(always)]`.
    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        self.arch().dispatch(work)
    }
}

impl Dispatch for InstructionSet {
    #[inline(always)]
    fn arch(self) -> Arch {
        self.arch
    }
}
