// Times IT++'s sum-product decoder, alone or in a loop with its log-MAP equaliser.
//
//   itpp_decoder CODE.alist SAMPLES SIGMA PASSES INNER [TAP...]
//
// SAMPLES holds frames of doubles. Prints the CPU seconds, then the decided bits of each frame on a line.
#include <itpp/itcomm.h>

#include <cstdlib>
#include <ctime>
#include <fstream>
#include <iostream>
#include <string>

int main(int count, char** words) {
    if (count < 6) return 2;
    const itpp::LDPC_Parity parity(words[1], "alist");
    const double variance = std::pow(std::atof(words[3]), 2);
    const int passes = std::atoi(words[4]), n = parity.get_nvar();
    itpp::LDPC_Code code(&parity, nullptr, false);
    code.set_exit_conditions(std::atoi(words[5]), false, false);
    const itpp::LLR_calc_unit unit = code.get_llrcalc();

    itpp::vec taps(count - 6);
    for (int i = 0; i < taps.size(); ++i) taps[i] = std::atof(words[6 + i]);
    itpp::SISO siso;
    if (taps.size()) {
        siso.set_map_metric("logMAP");
        siso.set_impulse_response(taps);
        siso.set_precoder_generator(itpp::bvec("1"));
        siso.set_noise(variance);
    }

    std::ifstream file(words[2], std::ios::binary);
    itpp::vec samples(n), extrinsic, channel, posterior;
    itpp::QLLRvec decoded;
    std::string bits;
    std::clock_t spent = 0;
    while (file.read(reinterpret_cast<char*>(samples._data()), n * sizeof(double))) {
        const std::clock_t start = std::clock();
        itpp::vec prior = itpp::zeros(n);
        for (int pass = 0; pass < passes; ++pass) {
            // The equaliser's LLRs are positive for bit 1, and the decoder's for bit 0.
            if (taps.size()) siso.equalizer(extrinsic, samples, prior, false);
            channel = taps.size() ? -extrinsic : samples * (2 / variance);
            code.bp_decode(unit.to_qllr(channel), decoded);
            posterior = unit.to_double(decoded);
            prior = channel - posterior;
        }
        spent += std::clock() - start;
        for (int i = 0; i < n; ++i) bits += posterior[i] < 0 ? '1' : '0';
        bits += '\n';
    }
    std::cout << double(spent) / CLOCKS_PER_SEC << '\n' << bits;
}
