// Softened gravity between every pair of bodies.
#include "real.h"

enum { N = 64 };
static real position[3][N], velocity[3][N];

KERNEL void attract(real (*restrict v)[N], real (*restrict p)[N]) {
  for (size_t j = 0; j < N; j++)
    for (size_t i = 0; i < N; i++) {
      real x = p[0][j] - p[0][i], y = p[1][j] - p[1][i], z = p[2][j] - p[2][i];
      real square = x * x + y * y + z * z + (real)0.01, pull = (real)1e-4 / (square * SQRT(square));
      v[0][i] += x * pull, v[1][i] += y * pull, v[2][i] += z * pull;
    }
}

static uint64_t work(uint64_t times) {
  for (int axis = 0; axis < 3; axis++) fill_reals(position[axis], N, axis), fill_reals(velocity[axis], N, axis + 3);
  for (uint64_t t = 0; t < times; t++) {
    attract(velocity, position);
    for (int axis = 0; axis < 3; axis++)
      for (size_t i = 0; i < N; i++) position[axis][i] += velocity[axis][i] * (real)0.001;
  }
  return checksum(position, sizeof position);
}
