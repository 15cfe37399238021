"""A validated batch of samples: the start of every function that takes `axis`."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import RaggedError, as_floats, collected, is_pandas
from pigcore._common.input import grouped, labels
from pigcore._common.input.sample_values import count_present, largest, reduced
from pigcore._common.output.results import unwrap_scalar
from pigcore._common.types import Axes, Batched, Floats, Shape
from pigcore._kernels.runtime.samples import (
    Samples,
    checked_samples,
    is_readable,
    unchecked_samples,
    usable_sizes,
)

NAN_POLICIES = ("raise", "omit")
ERRORS = ("raise", "coerce")

T = TypeVar("T")


class Batch(NamedTuple):
    """The shape, labels and invalid samples of paired batches, each as in `Samples`."""

    shape: Shape = ()
    axes: Axes = ()
    invalid: Batched = None


LONE = Batch()


def per_sample(value: Any, name: str, rule: Callable[[Any, str], Floats], batch: Any) -> Batched:
    """Read an argument that may differ between the samples of a batch: a float, or a new array."""
    if type(value) is float:
        return float(rule(value, name))
    value = collected(value)
    values = labels.arrange(as_floats(value, name), labels.axes_of(value), batch.axes, name, "x")
    check.broadcast(
        {name: values.shape}, batch.shape, "be one number or one for each sample, shape {}"
    )
    if batch.invalid is not None and values.shape == batch.shape:
        # An earlier fit gives NaN for an invalid sample. Use a placeholder that passes `rule`.
        values = np.where(batch.invalid & np.isnan(values), 0.5, values)
    return rule(values, name).copy() if values.ndim else float(rule(values, name))


def blank(found: T, invalid: Batched, *figures: str) -> T:
    """Set the fields named in `figures` to NaN for the `invalid` samples of a new result.

    What those fields held for such samples was computed from placeholder values.
    """
    for name in figures if invalid is not None else ():
        if vars(found)[name] is not None:
            blanked = np.where(invalid, np.nan, vars(found)[name])
            blanked.setflags(write=False)
            vars(found)[name] = unwrap_scalar(blanked)
    return found


def flat(values: Batched, shape: Shape) -> Any:
    """Values that broadcast to a batch, as a contiguous array with one entry a sample."""
    array = np.asarray(values)
    return (array if array.shape == shape else np.broadcast_to(array, shape)).ravel()


def shaped(per_row: Any, shape: Shape) -> Batched:
    """Give results, one a row, the batch's shape; for a lone sample, make them Python scalars."""
    array = np.asarray(per_row)
    return unwrap_scalar(array.reshape(shape + array.shape[1:]))


def read_samples(
    x: Any,
    name: str,
    domain: check.Domain,
    *,
    axis: int | None,
    nan_policy: str,
    errors: str = "raise",
    least: int = 2,
    for_kernel: bool = False,
) -> Samples:
    """Check that each sample along `axis` has `least` values, inside `domain` and not all equal.

    `for_kernel` promises that a batch kernel is the next to read the values. Where the check can
    only pass or raise, a batch of short samples then leaves it to that kernel, which saves a pass.
    """
    check_policies(nan_policy, errors)
    if type(x) is np.ndarray:
        array, axes = x if is_readable(x, True) else as_floats(x, name), LONE.axes
    elif isinstance(x := grouped.as_grouped(x), grouped.Grouped):
        return _read_grouped(x, name, domain, axis, nan_policy, errors, least)
    else:
        array, axes = _read(x, name, axis)
    values = array
    if not (array.ndim == 1 and type(axis) is int and axis == 0):
        values = with_samples_last(array, name, axis, least)
    if axes:
        axes = batch_axes(axes, axis)
    samples = None
    if for_kernel and values.ndim > 1 and nan_policy == errors == "raise":
        refuse = partial(_sort_out, array, values, axes, name, domain, nan_policy, errors, least)
        samples = unchecked_samples(values, domain.low, domain.high, least, refuse)
    if samples is None:
        samples = checked_samples(values, domain.low, domain.high, least, nan_policy == "omit")
    if samples is None:
        return _sort_out(array, values, axes, name, domain, nan_policy, errors, least)
    samples.axes = axes
    return samples


def _sort_out(
    array: Floats,
    values: Floats,
    axes: Axes,
    name: str,
    domain: check.Domain,
    nan_policy: str,
    errors: str,
    least: int,
) -> Samples:
    """Refuse a batch that failed the compiled check, or mark its invalid samples.

    `array` is laid out as the caller gave it, and `values` has the samples along its last axis.
    """
    _check_values(array, name, domain, nan_policy, errors)
    samples = Samples(values, None)
    samples.axes = axes
    return _with_usable_sizes(samples, name, domain, least, errors)


def _read_grouped(
    groups: grouped.Grouped,
    name: str,
    domain: check.Domain,
    axis: int | None,
    nan_policy: str,
    errors: str,
    least: int,
) -> Samples:
    array = as_floats(grouped.values_of(groups), name, True)
    samples = grouped.split(groups, array)
    array = grouped.with_keys_checked(groups, array, axis, nan_policy)
    sizes = usable_sizes(samples, domain.low, domain.high, least)
    if not sizes.all() or (nan_policy == "raise" and (sizes != samples.lengths).any()):
        _check_values(array, name, domain, nan_policy, errors)
        return _with_usable_sizes(samples, name, domain, least, errors)
    return with_sizes(samples, sizes)


def _with_usable_sizes(
    samples: Samples, name: str, domain: check.Domain, least: int, errors: str
) -> Samples:
    """Give the size 0 to each sample that cannot be used, or refuse it, as `errors` says.

    A constant sample can be used if its value is one of the domain's point masses.
    """
    sizes = usable_sizes(samples, domain.low, domain.high, least)
    if domain.atoms:
        lowest, counts = reduced(samples, np.fmin, samples.values, np.inf), count_present(samples)
        is_atom = (lowest == largest(samples)) & np.isin(lowest, domain.atoms) & (counts >= least)
        sizes = np.where(is_atom, counts, sizes)
    if errors == "raise" and not sizes.all():
        _refuse_short_or_constant(samples, name, least, int(np.argmin(sizes)))
    return with_sizes(samples, sizes)


def _check_values(
    array: Floats, name: str, domain: check.Domain, nan_policy: str, errors: str
) -> None:
    if errors == "raise":
        domain.check(array, name)
    if nan_policy == "raise":
        refuse_missing(array, name)


def refuse_missing(array: Floats, name: str, what: str = "them") -> None:
    if (is_missing := np.isnan(array)).any():
        advice = f'Pass nan_policy="omit" to leave {what} out.'
        check.refuse(array, is_missing, name, "free of missing values", advice)


def batch_axes(axes: Axes, axis: int | None) -> Axes:
    """The labels of a batch: all of `axes` but the one that the samples lie along."""
    if len(axes) < 2 or axis is None:
        return ()
    return tuple(axes[k] for k in range(len(axes)) if k != axis % len(axes))


def check_policies(nan_policy: str, errors: str) -> None:
    if type(nan_policy) is type(errors) is str and nan_policy in NAN_POLICIES and errors in ERRORS:
        return
    check.choice(nan_policy, "nan_policy", NAN_POLICIES)
    check.choice(errors, "errors", ERRORS)


def with_sizes(samples: Samples, sizes: Batched) -> Samples:
    """The same batch with other sizes. The samples of size 0 are invalid."""
    found = Samples(samples.values, unwrap_scalar(sizes), samples.starts, samples.lengths)
    invalid = np.equal(sizes, 0)
    found.axes, found.invalid = samples.axes, unwrap_scalar(invalid) if invalid.any() else None
    return found


def _read(x: Any, name: str, axis: int | None) -> tuple[Floats, Axes]:
    try:
        if type(x) not in (list, tuple):
            x = collected(x)
            return as_floats(x, name, True), labels.axes_of(x)
        # In a list of pandas objects, each sample takes a value from every one, so align them.
        if x and is_pandas(x[0]) and axis in (0, -x[0].ndim - 1):
            items, axes = labels.align({f"{name}[{k}]": item for k, item in enumerate(x)})
            return as_floats(items, name, True), ((None, None), *axes)
        return as_floats(x, name, True), ()
    except RaggedError as error:
        raise ValueError(
            f"{error} If each row is a sample, join them in a pigcore.Grouped(values, keys), or "
            'pad the short ones with NaN, and pass axis=1, nan_policy="omit".'
        ) from None


def with_samples_last(array: Floats, name: str, axis: int | None, least: int) -> Floats:
    if array.ndim == 0:
        raise ValueError(
            f"{name} must be a sample of at least {least} values, but it is the single number "
            f"{float(array)!r}. Pass a list or an array."
        )
    if axis is None:
        return array.reshape(-1)
    last = check.integer(axis, "axis", least=-array.ndim, most=array.ndim - 1) % array.ndim
    return array.transpose(*range(last), *range(last + 1, array.ndim), last)


def _refuse_short_or_constant(samples: Samples, name: str, least: int, row: int) -> NoReturn:
    sizes = np.ravel(count_present(samples))
    coerce = 'To get NaN for such samples, pass errors="coerce".' if samples.shape else ""
    if sizes.min() < least:
        row = int(np.argmin(sizes))
        advice = "Samples lie along `axis`: check it. " if samples.shape else "Supply more data."
        raise ValueError(
            f"{name} must have at least {least} values in a sample, but "
            f"{check.which_sample(row, samples)} has {sizes[row]}. "
            f"{advice if samples.starts is None else ''}{coerce}"
        )
    raise ValueError(
        f"{name} must not be constant, but {check.which_sample(row, samples)} has {sizes[row]} "
        f"values that are all equal to {float(np.ravel(largest(samples))[row])!r}. Constant data "
        f"say nothing about spread: supply values that differ. {coerce}".rstrip()
    )


def name_groups(samples: Sequence[Any]) -> dict[str, Any]:
    """The arguments of a test that takes ``*samples``, by the names that messages give them."""
    if len(samples) < 2:
        raise ValueError(
            f"samples must be two or more, but there {'is 1' if samples else 'are 0'}. "
            "Pass each group as its own argument: f(a, b), or f(*groups)."
        )
    if len(samples) == 2:  # the usual case, in a fifth of the time
        return {"samples[0]": samples[0], "samples[1]": samples[1]}
    return {f"samples[{k}]": sample for k, sample in enumerate(samples)}


def batch_shape(
    groups: Mapping[str, Any], rule: str = "be batches that match once `axis` is left out"
) -> Shape:
    """The batch shape that several batches of samples broadcast to."""
    shapes = {name: group.shape for name, group in groups.items()}
    if not any(shapes.values()):
        return ()
    shape = check.broadcast(shapes, rule=rule)
    check.require_memory(8 * math.prod(shape), f"the batch of {' and '.join(shapes)}")
    return shape


def ready_to_pair(named: dict[str, Any], errors: str) -> dict[str, Any]:
    """Give grouped arguments the same keys, and xarray arguments the first's order of dimensions.

    Then `axis` means the same in all of them.
    """
    if labels.UNLABELLED.issuperset(map(type, named.values())):
        return named
    named = grouped.with_same_keys(named, errors)
    dims = None
    for name, value in named.items():
        if labels.is_xarray(value):
            dims = dims or value.dims
            named[name] = value.transpose(*dims) if set(value.dims) == set(dims) else value
    return named


def join(groups: dict[str, Any], rearranged: Callable[..., Any]) -> tuple[Batch, list[Any]]:
    """Pair the samples of several batches, by their labels if they have any.

    ``rearranged(group, arrange)`` is the group with `arrange` applied to each of its arrays.
    """
    for group in groups.values():
        if group.shape or group.invalid:
            break
    else:
        return LONE, list(groups.values())
    axes = labels.common_axes(group.axes for group in groups.values())
    owner = max(groups, key=lambda name: len(groups[name].axes))
    for name, group in groups.items():
        if group.axes:
            options = {"axes": group.axes, "target": axes, "name": name, "owner": owner}
            groups[name] = rearranged(group, partial(labels.arrange, **options))
    shape = batch_shape(groups)
    marks = [group.invalid for group in groups.values() if group.invalid is not None]
    invalid = unwrap_scalar(np.broadcast_to(reduce(np.logical_or, marks), shape)) if marks else None
    return Batch(shape, axes, invalid), list(groups.values())


def rearranged_samples(samples: Samples, arrange: Callable[[Any], Any]) -> Samples:
    if samples.starts is None:
        moved = Samples(arrange(samples.values), None)
    else:
        moved = Samples(samples.values, None, arrange(samples.starts), arrange(samples.lengths))
    return with_sizes(moved, arrange(samples.sizes))


def read_groups(
    samples: Sequence[Any], domain: check.Domain, *, axis: int | None, nan_policy: str, errors: str
) -> tuple[Batch, list[Samples]]:
    """Read two or more batches whose sizes may differ, and whose batch shapes broadcast."""
    groups = {
        name: read_samples(sample, name, domain, axis=axis, nan_policy=nan_policy, errors=errors)
        for name, sample in ready_to_pair(name_groups(samples), errors).items()
    }
    return join(groups, rearranged_samples)
