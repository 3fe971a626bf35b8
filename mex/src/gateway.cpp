// The entry point: phimv_mex(command, ...) runs a command and turns what it throws into an error of the interpreter.
#include <new>

#include "commands.hpp"

namespace gateway {
namespace {

constexpr std::pair<const char *, void (*)(Call &)> commands[] = {
    {"phimv", phimv},
    {"find_optimal_param", find_optimal_param},
    {"phi_matrices", phi_matrices},
    {"create", plan_create},
    {"destroy", plan_destroy},
    {"set", plan_set},
    {"set_operator", plan_set_operator},
    {"apply", plan_apply},
    {"get_scaling", plan_get_scaling},
    {"statistics", plan_statistics},
    {"operator_changed", plan_operator_changed},
    {"semilinear", integrate_semilinear},
    {"general", integrate_general},
};

void dispatch(int output_count, mxArray **outputs, int input_count, const mxArray **inputs) {
    const std::string name = input_count > 0 ? read_text(inputs[0], "command") : "";
    for (const auto &[known, command] : commands) {
        if (name != known) continue;
        Call call(output_count, outputs, input_count - 1, inputs + 1);
        try {
            return command(call);
        } catch (const std::bad_alloc &) {
            throw Error{"memory", "out of memory"};
        }
    }
    reject("command", "'" + name + "' is not known: the .m files and the MEX file are of different versions");
}

} // namespace
} // namespace gateway

// The error is raised after every C++ object is gone, however the interpreter leaves this function.
void mexFunction(int nlhs, mxArray *plhs[], int nrhs, const mxArray *prhs[]) {
    mxArray *inputs[3] = {};
    try {
        return gateway::dispatch(nlhs, plhs, nrhs, prhs);
    } catch (const gateway::Raised &raised) {
        inputs[0] = raised.exception;
    } catch (const gateway::Error &error) {
        inputs[0] = mxCreateString(("phimv:" + error.topic).c_str());
        inputs[1] = mxCreateString("phimv: %s");
        inputs[2] = mxCreateString(error.message.c_str());
    }
    mexCallMATLAB(0, nullptr, inputs[1] ? 3 : 1, inputs, inputs[1] ? "error" : "rethrow");
}
