"""Which effects are built sparse, and how large."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..._fitting import MAX_COEFFICIENTS
from ..._pls import TooLarge, widest_border
from ..._spaces import Effect, Size, SparseForm
from ..tuning import MAX_CELLS, MAX_SPARSE_COEFFICIENTS

Forms = Sequence[SparseForm | None]


def first_sparse_sizes(
    effects: Sequence[Effect], forms: Forms, knots: Sequence[int | str]
) -> dict[int, Size]:
    """Return the sizes of the effects that start sparse."""
    sizes = {}
    for k, (effect, form, wanted) in enumerate(zip(effects, forms, knots, strict=True)):
        if form is None:
            continue
        if isinstance(wanted, int) and form.first < form.largest:
            if wanted > MAX_CELLS:
                raise TooLarge(
                    f"n_knots={wanted:,} is beyond the limit of {MAX_CELLS:,} for "
                    f"{effect.name}."
                )
            if form.is_preferred or wanted > MAX_COEFFICIENTS:
                sizes[k] = Size(wanted, False, True)
        elif form.is_preferred:
            is_whole = wanted == "all" and not form.is_exact_when_coarser
            sizes[k] = Size(form.largest if is_whole else form.first, not is_whole, True)
    # Each dense column is a whole row of the sparse equations, so no more are kept than need
    # be.
    for k, form in enumerate(forms if sizes else ()):
        if form and form.first == form.largest:
            sizes[k] = Size(form.first, False, True)
    if (total := _n_sparse(forms, sizes)) > MAX_SPARSE_COEFFICIENTS:
        raise TooLarge(
            f"The sparse terms need {total:,} coefficients, and the limit is "
            f"{MAX_SPARSE_COEFFICIENTS:,}. Use fewer levels, or a smaller n_knots."
        )
    return sizes


def next_sparse_size(form: SparseForm, size: Size) -> Size:
    """Halve a mesh's cells both ways. One that would be nearly the largest is made so."""
    count = 4 * (size.count or 0) if size.is_sparse else form.first
    return Size(
        form.largest if size.is_sparse and 2 * count > form.largest else count, True, True
    )


def room_beside(forms: Forms, sizes: Mapping[int, Size]) -> int:
    """Return how many dense columns some sparse sizes leave room for."""
    total = _n_sparse(forms, sizes)
    return 0 if total > MAX_SPARSE_COEFFICIENTS else widest_border(max(total, 1))


def _n_sparse(forms: Forms, sizes: Mapping[int, Size]) -> int:
    return sum(
        form.copies * (sizes[k].count or 0)
        for k, form in enumerate(forms)
        if form and k in sizes
    )
