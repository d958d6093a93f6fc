// A stack machine with a switch, running a program that counts Collatz steps.
#include "../bench.h"

enum { PUSH, LOAD, STORE, DUP, ADD, SUB, MUL, AND, SHIFT, LESS, EQUAL, JUMP, UNLESS, CALL, RETURN, HALT };
enum { N, STEPS, X };

static const uint8_t program[] = {
    /* 0 */ LOAD, N, UNLESS, 20, LOAD, N, STORE, X, CALL, 23, LOAD, N, PUSH, 1, SUB, STORE, N, JUMP, 0, HALT,
    /* 20 */ LOAD, STEPS, HALT,
    /* 23 */ PUSH, 1, LOAD, X, LESS, UNLESS, 66, LOAD, STEPS, PUSH, 1, ADD, STORE, STEPS,
    /* 37 */ LOAD, X, DUP, PUSH, 1, AND, PUSH, 1, EQUAL, UNLESS, 58,
    /* 48 */ PUSH, 3, MUL, PUSH, 1, ADD, STORE, X, JUMP, 23,
    /* 58 */ PUSH, 1, SHIFT, STORE, X, JUMP, 23, HALT,
    /* 66 */ RETURN,
};
static const uint8_t *volatile code = program;

KERNEL int64_t interpret(const uint8_t *start, int64_t n) {
  int64_t stack[16], variables[3] = {n}, *top = stack;
  const uint8_t *pc = start, *calls[4], **call = calls;
  for (;;) switch (*pc++) {
      case PUSH: *++top = *pc++; break;
      case LOAD: *++top = variables[*pc++]; break;
      case STORE: variables[*pc++] = *top--; break;
      case DUP: top[1] = top[0], top++; break;
      case ADD: top--, top[0] += top[1]; break;
      case SUB: top--, top[0] -= top[1]; break;
      case MUL: top--, top[0] *= top[1]; break;
      case AND: top--, top[0] &= top[1]; break;
      case SHIFT: top--, top[0] >>= top[1]; break;
      case LESS: top--, top[0] = top[0] < top[1]; break;
      case EQUAL: top--, top[0] = top[0] == top[1]; break;
      case JUMP: pc = start + *pc; break;
      case UNLESS: pc = *top-- ? pc + 1 : start + *pc; break;
      case CALL: *call++ = pc + 1, pc = start + *pc; break;
      case RETURN: pc = *--call; break;
      default: return *top;
    }
}

uint64_t bench(uint64_t times) {
  uint64_t sum = 0;
  for (uint64_t t = 0; t < times; t++) sum = sum * 3 + interpret(code, 40 + t % 16);
  return sum;
}
