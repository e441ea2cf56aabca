// Times IT++'s BCJR equaliser.
//
//   itpp_equaliser logMAP|maxlogMAP DATA LENGTH SIGMA TAP...
//
// DATA holds frames of LENGTH samples, each followed by its prior LLRs, as doubles; positive means bit 0.
// Prints the CPU seconds, then the first frame's extrinsic LLRs.
#include <itpp/itcomm.h>

#include <cstdlib>
#include <ctime>
#include <fstream>
#include <iostream>

int main(int count, char** words) {
    if (count < 7) return 2;
    const int length = std::atoi(words[3]);
    itpp::vec taps(count - 5);
    for (int i = 0; i < taps.size(); ++i) taps[i] = std::atof(words[5 + i]);
    itpp::SISO siso;
    siso.set_map_metric(words[1]);
    siso.set_impulse_response(taps);
    siso.set_precoder_generator(itpp::bvec("1"));
    siso.set_noise(std::pow(std::atof(words[4]), 2));

    std::ifstream file(words[2], std::ios::binary);
    itpp::vec frame(2 * length), extrinsic, first;
    std::clock_t spent = 0;
    while (file.read(reinterpret_cast<char*>(frame._data()), frame.size() * sizeof(double))) {
        const itpp::vec samples = frame.left(length), priors = -frame.right(length);
        const std::clock_t start = std::clock();
        siso.equalizer(extrinsic, samples, priors, false);
        spent += std::clock() - start;
        if (!first.size()) first = -extrinsic;
    }
    std::cout << double(spent) / CLOCKS_PER_SEC << '\n';
    for (int i = 0; i < first.size(); ++i) std::cout << first[i] << '\n';
}
