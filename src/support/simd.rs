//! The instruction set that the kernels dispatch to at run time.

use std::sync::LazyLock;

use pulp::Arch;

/// The widest instruction set of this processor, or none if `IONWEAVE_SIMD=scalar`.
fn arch() -> Arch {
    static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("IONWEAVE_SIMD") {
        Ok(choice) if choice == "scalar" => Arch::Scalar,
        _ => Arch::new(),
    });
    *ARCH
}

/// The `FnOnce` bound matters: a closure inferred as `Fn` is called through a shim that is not
/// inlined, and so keeps the baseline instructions.
#[inline(always)]
pub(crate) fn dispatch<T>(kernel: impl FnOnce() -> T) -> T {
    arch().dispatch(kernel)
}

/// Runs a closure that is compiled for the widest instruction set of this processor. That needs the
/// closure inlined, so everything that it calls must be `#[inline(always)]` too.
macro_rules! vectorised {
    ($kernel:expr) => {
        $crate::support::simd::dispatch(
            #[inline(always)]
            $kernel,
        )
    };
}
pub(crate) use vectorised;

/// Marks a loop whose body already works on whole packs. Left alone, the compiler vectorises such a
/// loop once more, across its packs, with gathers and scatters that are several times slower.
#[inline(always)]
pub(crate) fn packwise<I: IntoIterator>(items: I) -> impl Iterator<Item = I::Item> {
    items.into_iter().inspect(|_| std::hint::black_box(()))
}
