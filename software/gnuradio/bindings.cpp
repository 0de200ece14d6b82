// The Python classes. This is the module's only C++ translation unit, as pybind11 compiles slowly.
#include "checks.h"
#include "coders.h"
#include "receiver.h"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace {

// A class is registered for this module alone, as another design's module has one of the same name.
template <typename Class, typename... Bases>
auto local_class(py::module_& module, const char* name, const char* doc)
{
    using python_class = py::class_<Class, Bases..., std::shared_ptr<Class>>;
    return python_class(module, name, doc, py::module_local());
}

} // namespace

PYBIND11_MODULE(_native, module)
{
    // These register the base classes.
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.fec");

    local_class<encoder, gr::fec::generic_encoder>(
        module, "encoder", "An encoder object for one of GNU Radio's FEC encoder blocks.")
        .def(py::init<int, std::optional<int>>(),
             py::kw_only(),
             py::arg("code") = 0,
             py::arg("rnti") = py::none());

    local_class<decoder, gr::fec::generic_decoder>(
        module, "decoder", "A decoder object for one of GNU Radio's FEC decoder blocks.")
        .def(py::init<std::optional<float>, bool, int, std::optional<int>>(),
             py::kw_only(),
             py::arg("llr_scale") = py::none(),
             py::arg("status") = false,
             py::arg("code") = 0,
             py::arg("rnti") = py::none())
        .def("set_llr_scale", &decoder::set_llr_scale, py::arg("llr_scale"));

    local_class<stream_check, gr::block, gr::basic_block>(
        module, "stream_check", "Removes the status from a stream, and drops or tags bad frames.")
        .def(py::init(&gnuradio::make_block_sptr<stream_check, const decoder&, bool>),
             py::arg("decoder"),
             py::kw_only(),
             py::arg("drop") = true);

    local_class<tagged_check, gr::tagged_stream_block, gr::block, gr::basic_block>(
        module, "tagged_check", "Removes the status from packets, and drops or tags bad ones.")
        .def(py::init(&gnuradio::make_block_sptr<tagged_check, const decoder&, bool, std::string>),
             py::arg("decoder"),
             py::kw_only(),
             py::arg("drop") = true,
             py::arg("length_tag") = "packet_len");

    local_class<async_check, gr::block, gr::basic_block>(
        module, "async_check", "Removes the status from PDUs, and drops or marks bad ones.")
        .def(py::init(&gnuradio::make_block_sptr<async_check, const decoder&, bool, bool>),
             py::arg("decoder"),
             py::kw_only(),
             py::arg("drop") = true,
             py::arg("packed") = false);

    using factor = std::optional<float>;
    local_class<receiver, gr::block, gr::basic_block>(
        module, "receiver", "Finds the frames in a stream by their sync word, and decodes them.")
        .def(py::init(&gnuradio::make_block_sptr<receiver, factor, factor, bool, std::string>),
             py::kw_only(),
             py::arg("scale") = py::none(),
             py::arg("llr_scale") = py::none(),
             py::arg("drop") = true,
             py::arg("length_tag") = "packet_len")
        .def("set_scale", &receiver::set_scale, py::arg("scale"))
        .def("set_llr_scale", &receiver::set_llr_scale, py::arg("llr_scale"));
}
