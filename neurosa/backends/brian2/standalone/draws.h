// The functions that the compiled noise source calls. Each does the operations of its twin in
// kernels/draws.py or annealers/noise.py in the same order, so that it gives the same bits.

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace neurosa {

const double FROZEN = 1e-300, PI = 3.141592653589793;
enum Law { EXPONENTIAL, GAUSSIAN, UNIFORM };

inline uint64_t split(uint64_t key, int64_t count) {
    uint64_t z = key + uint64_t(count + 1) * 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
}

inline double uniform(uint64_t word, int64_t count) {
    return (int64_t(split(word, count) >> 12) + 0.5) * 0x1p-52;
}

inline double group_draw(int64_t key, int64_t step) { return uniform(split(key, step), 0); }

inline double noise_draw(int64_t key, int64_t step, int64_t neuron) {
    return uniform(split(key, step), 2 * (neuron >> 1) + 1);
}

inline double priority_draw(int64_t key, int64_t step, int64_t neuron) {
    return uniform(split(key, step), 2 * (neuron >> 1) + 2);
}

inline double probit(double u) {
    double tail = std::min(u, 1 - u), t = std::sqrt(-2 * std::log(tail));
    double x = (2.30753 + 0.27061 * t) / (1 + (0.99229 + 0.04481 * t) * t) - t;
    for (int round = 0; round < 2; round++) {
        double excess = std::erfc(-x / std::sqrt(2.0)) / 2 - tail;
        double newton = excess * std::sqrt(2 * PI) * std::exp(x * x / 2);
        x -= newton / (1 + x * newton / 2);
    }
    return u < 0.5 ? x : -x;
}

struct Noise {
    double B, eps, law, digits, quantum, least, most;
};

inline double rounded(const Noise& noise, double mu) {
    int exponent;
    mu = std::min(std::max(mu, noise.least), noise.most);
    std::frexp(mu, &exponent);
    double spacing = std::max(std::ldexp(1.0, exponent - int(noise.digits)), noise.quantum);
    return std::rint(mu / spacing) * spacing;
}

inline double threshold(const Noise& noise, double T, double u) {
    double mu;
    if (noise.law == EXPONENTIAL) {
        mu = T * std::log(u / noise.B + noise.eps);
    } else {
        double standard = noise.law == GAUSSIAN ? probit(u) : std::sqrt(3.0) * (2 * u - 1);
        mu = T * (standard - 1 - std::log(noise.B));
    }
    return noise.digits && T > FROZEN ? rounded(noise, mu) : mu;
}

// An OFF neuron is served right after its partner, whose logarithm it shares.
template <class... Fields>
inline double pair_threshold(int neuron, double u, double gate, double T, Fields... noise) {
    static double shared;
    if (neuron % 2 == 0 && u < gate) shared = threshold(Noise{noise...}, T, u / gate);
    return shared;
}

inline double either(bool condition, double yes, double no) { return condition ? yes : no; }

// The twin of `_discharged` in annealer.py.
inline double discharged(double T, double pace, double T0, double C) {
    return T > 0 ? T / (1 + T / T0 * std::log1p(pace / C * std::exp(-T0 / T))) : T;
}

}  // namespace neurosa
