// The header is valid C++, and its functions have C linkage.
#include <hsifast.h>

#include <memory>

int main() {
    hsifast_denoiser *handle = nullptr;
    hsifast_status status = hsifast_denoiser_create(4, 4, 4, nullptr, &handle);
    std::unique_ptr<hsifast_denoiser, decltype(&hsifast_denoiser_destroy)> denoiser(handle, hsifast_denoiser_destroy);
    return status;
}
