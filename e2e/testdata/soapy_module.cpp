// A SoapySDR radio for tests, with the habits that real ones have and the Red
// Pitaya lacks: short reads and writes, timestamps, overflows and underruns.
//
// RX sample i is (i mod 1000, i div 1000). After 20,000 samples it overflows
// and skips 777. With log=FILE, TX writes a line there for each call.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Version.hpp>
#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <thread>

class TestRadio : public SoapySDR::Device {
 public:
  explicit TestRadio(const SoapySDR::Kwargs &args) : timed_(args.count("untimed") == 0) {
    if (args.count("log")) log_.open(args.at("log"));
  }

  void setSampleRate(int, size_t, double rate) override { rate_ = std::min(rate, 2e6); }
  double getSampleRate(int, size_t) const override { return rate_; }
  void setFrequency(int, size_t, double hz, const SoapySDR::Kwargs &) override { log_ << "frequency " << hz << std::endl; }
  void setGain(int, size_t, double db) override { log_ << "gain " << db << std::endl; }
  void setAntenna(int, size_t, const std::string &name) override {
    if (name != "A") throw std::runtime_error("there is only antenna A");
  }
  bool hasHardwareTime(const std::string &) const override { return timed_; }
  long long getHardwareTime(const std::string &) const override { return kEpoch; }

  SoapySDR::Stream *setupStream(int, const std::string &, const std::vector<size_t> &, const SoapySDR::Kwargs &) override {
    return reinterpret_cast<SoapySDR::Stream *>(this);
  }
  size_t getStreamMTU(SoapySDR::Stream *) const override { return 512; }

  int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &flags, long long &time, long) override {
    std::this_thread::sleep_for(std::chrono::microseconds(500));
    if (++calls_ <= 3) return SOAPY_SDR_TIMEOUT;
    if (next_ == 20000) {
      next_ += 777;
      return SOAPY_SDR_OVERFLOW;
    }
    count = std::min<size_t>({count, 1 + calls_ * 37 % 500, next_ < 20000 ? 20000 - next_ : count});
    flags = timed_ ? SOAPY_SDR_HAS_TIME : 0;
    time = kEpoch + std::llround(next_ * 1e9 / rate_);
    auto *out = static_cast<std::complex<float> *>(buffers[0]);
    for (size_t i = 0; i < count; i++, next_++) out[i] = {float(next_ % 1000), float(next_ / 1000)};
    return count;
  }

  int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long time, long) override {
    if (++calls_ % 7 == 0) return SOAPY_SDR_TIMEOUT;
    size_t taken = std::min<size_t>(count, 300);
    auto *in = static_cast<const std::complex<float> *>(buffers[0]);
    log_ << "write " << taken << " " << std::abs(in[taken - 1]) << " " << ((flags & SOAPY_SDR_HAS_TIME) ? time - kEpoch : -1) << " "
         << ((flags & SOAPY_SDR_END_BURST) && taken == count) << std::endl;
    return taken;
  }

  int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &, long) override {
    return calls_ == 5 ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
  }

 private:
  static constexpr long long kEpoch = 1700000000123456789;
  bool timed_;
  double rate_ = 1;
  size_t calls_ = 0, next_ = 0;
  std::ofstream log_;
};

static SoapySDR::KwargsList find(const SoapySDR::Kwargs &) { return {}; }
static SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new TestRadio(args); }
static SoapySDR::Registry registry("iqloop_test", &find, &make, SOAPY_SDR_ABI_VERSION);
