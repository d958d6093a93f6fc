// SVE2 kernels under a little C++, as something to profile. docs/reports.md has the commands.
#include <arm_sve.h>
#include <algorithm>
#include <cstdio>
#include <vector>

namespace audio {

// Multiplies by a gain in Q12, and clips what does not fit.
[[gnu::noinline]] void amplify(short *samples, long count, short gain) {
  for (long i = 0; i < count; i += svcnth()) {
    svbool_t active = svwhilelt_b16(i, count);
    svint16_t x = svld1(active, samples + i);
    x = svqrdmulh(x, gain);
    x = svqshl_x(active, x, 3);
    svst1(active, samples + i, x);
  }
}

[[gnu::noinline]] long energy(const short *samples, long count) {
  svint64_t sum = svdup_s64(0);
  for (long i = 0; i < count; i += svcnth()) {
    svint16_t x = svld1(svwhilelt_b16(i, count), samples + i);
    sum = svdot(sum, x, x);
  }
  return svaddv(svptrue_b64(), sum);
}

[[gnu::noinline]] long process(std::vector<short> frame) {
  amplify(frame.data(), frame.size(), 6000);
  return energy(frame.data(), frame.size());
}

[[gnu::noinline]] long median(std::vector<long> &levels) {
  std::nth_element(levels.begin(), levels.begin() + levels.size() / 2, levels.end());
  return levels[levels.size() / 2];
}

}  // namespace audio

int main() {
  std::vector<short> frame(441);
  std::vector<long> levels;
  for (unsigned i = 0; i < frame.size(); i++) frame[i] = i * 7919;
  for (int n = 0; n < 20000; n++) {
    frame[n % 441] += n;
    levels.push_back(audio::process(frame));
  }
  std::printf("%ld\n", audio::median(levels));
}
