/* IT++ on one core. timing.h says how it is called. Needs Debian's libitpp-dev.
 * c++ -O3 -march=native itpp_bench.cpp -o itpp_bench -litpp
 *
 * IT++ rounds each path's delay to a whole sample and joins paths that then coincide, which is less work than
 * iqloop's fractional delays. Its fading is timed by each method that lets the gains change from sample to sample.
 */
#include <itpp/itcomm.h>
#include <malloc.h>

#include "timing.h"

using namespace itpp;

const int N = 4096;

struct Profile {
  vec decibels, nanoseconds;
};

// 3GPP TS 36.104 annex B.2, and TR 38.901 table 7.7.2-1 at a delay spread of 100 ns, in the order of delay.
const Profile flat = {"0", "0"};
const Profile epa = {"0 -1 -2 -3 -8 -17.2 -20.8", "0 30 70 90 110 190 410"};
const Profile eva = {"0 -1.5 -1.4 -3.6 -0.6 -9.1 -7 -12 -16.9", "0 30 150 310 370 710 1090 1730 2510"};
const Profile tdl_a = {
    "-13.4 0 -2.2 -6 -8.2 -10.5 -4 -9.9 -7.5 -15.9 -6.6 -12.4 -16.7 -15.2 -10.8 -11.3 -12.7 -16.2 -18.3 -18.9 -16.6 "
    "-19.9 -29.7",
    "0 38.19 40.25 46.1 53.75 57.5 58.68 67.08 76.18 153.75 189.78 217.18 222.42 249.42 251.19 305.82 408.1 445.79 "
    "456.95 479.66 500.66 530.43 965.86"};

struct Fading {
  Profile profile;
  double rate = 30.72e6, doppler = 70, k_factor = 0;
  int ways = 1;  // channels whose outputs are summed
};

void fading(const char *name, const Fading &f) {
  if (!wanted(name)) return;
  const cvec x = randn_c(N);
  cvec y, sum;
  Array<cvec> gains;
  // The third method, IFFT, needs a transform as long as a period of the Doppler for every call.
  for (CORRELATED_METHOD method : {Rice_MEDS, FIR}) {
    TDL_Channel channel(Channel_Specification(f.profile.decibels, 1e-9 * f.profile.nanoseconds), 1 / f.rate);
    channel.set_norm_doppler(f.doppler / f.rate);
    channel.set_correlated_method(method);
    if (f.k_factor > 0) channel.set_LOS(vec_1(f.k_factor), vec_1(0.7));
    MEASURE("IT++", name, N, {
      channel.filter(x, sum, gains);
      for (int way = 1; way < f.ways; way++) {
        channel.filter(x, y, gains);
        sum += y;
      }
    });
  }
}

// As in iqloop's case, the 6 iterations all run.
void turbo() {
  if (!wanted("turbo_bits")) return;
  const int k = 6144;
  Turbo_Codec code;
  code.set_parameters("013 015", "013 015", 4, lte_turbo_interleaver_sequence(k), 6, "LOGMAX");
  code.set_awgn_channel_parameters(1, 2.67);
  bvec sent, decided;
  code.encode(randb(k), sent);
  const vec received = BPSK().modulate_bits(sent) + 1.156 * randn(sent.size());
  MEASURE("IT++", "turbo_bits", k, code.decode(received, decided));
}

// A regular code of WiMAX's size and rate, with 5% fewer edges. Without a table, IT++ decodes by min-sum.
void ldpc(const char *name) {
  if (!wanted(name)) return;
  LDPC_Parity_Regular matrix(576, 3, 6, "rand", "0 0");
  LDPC_Code code(&matrix, nullptr, false);
  code.set_exit_conditions(10, false, false);
  code.set_llrcalc(LLR_calc_unit(12, 0, 7));
  const QLLRvec received = code.get_llrcalc().to_qllr(1 + 0.8 * randn(576));
  QLLRvec decided;
  MEASURE("IT++", name, 288, code.bp_decode(received, decided));
}

int main(int argc, char **argv) {
  read_arguments(argc, argv);
  it_disable_warnings();  // of each path that it joins to another
  // IT++ allocates for each call, and must not pay for fresh pages each time.
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
  mallopt(M_MMAP_THRESHOLD, 1 << 25);

  const cvec x = randn_c(N);
  cvec y;
  AWGN_Channel awgn(0.01);
  MEASURE("IT++", "awgn", N, y = awgn(x));

  fading("eva_9_paths", {.profile = eva});
  fading("eva_2x2", {.profile = eva, .ways = 4});
  fading("tdl_a_100ns", {.profile = tdl_a});
  fading("rician_flat", {.profile = flat, .k_factor = 4});
  // A scene counts the samples of all its paths, about half of which end in a receiver's noise. That is left out.
  for (const char *name : {"scene_cell_3_phones", "scene_cell_15_phones", "scene_cell_63_phones"})
    fading(name, {.profile = epa, .rate = 5.76e6, .doppler = 5});

  turbo();
  ldpc("wimax_min_sum_bits");
  ldpc("wimax_scalar_bits");
}
