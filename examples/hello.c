// A Linux program for `a64jit exec`. Build it with: aarch64-linux-gnu-gcc -O2 -march=armv9-a examples/hello.c -o hello
#include <arm_sve.h>
#include <stdio.h>

int main(int count, char **args) {
  printf("Hello, %s: a vector holds %d floats.\n", count > 1 ? args[1] : "world", (int)svcntw());
}
