// XLA handlers for pigcore's log-densities and log-tails. Every array has the same shape.
#include <pigcore.h>

#include "xla/ffi/api/ffi.h"

namespace ffi = xla::ffi;
using Input = ffi::Buffer<ffi::F64>;
using Output = ffi::ResultBuffer<ffi::F64>;

template <auto function> ffi::Error value(Input x, Input first, Input second, Output out) {
    function(x.element_count(), x.typed_data(), first.typed_data(), second.typed_data(),
             out->typed_data());
    return ffi::Error::Success();
}

template <auto function>
ffi::Error gradient(Input x, Input first, Input second, Output by_x, Output by_first,
                    Output by_second) {
    function(x.element_count(), x.typed_data(), first.typed_data(), second.typed_data(),
             by_x->typed_data(), by_first->typed_data(), by_second->typed_data());
    return ffi::Error::Success();
}

#define ONE_OUTPUT ffi::Ffi::Bind().Arg<Input>().Arg<Input>().Arg<Input>().Ret<Input>()
#define VALUE(name) XLA_FFI_DEFINE_HANDLER_SYMBOL(name, value<pigcore_##name##_each>, ONE_OUTPUT)
#define GRADIENT(name)                                                                             \
    XLA_FFI_DEFINE_HANDLER_SYMBOL(name, gradient<pigcore_##name##_each>,                           \
                                  ONE_OUTPUT.Ret<Input>().Ret<Input>())

VALUE(ig_logpdf);
VALUE(ig_logcdf);
VALUE(ig_logsf);
VALUE(pig_logpdf);
VALUE(pig_logcdf);
VALUE(pig_logsf);
GRADIENT(ig_logpdf_grad);
GRADIENT(ig_logcdf_grad);
GRADIENT(ig_logsf_grad);
GRADIENT(pig_logpdf_grad);
GRADIENT(pig_logcdf_grad);
GRADIENT(pig_logsf_grad);
