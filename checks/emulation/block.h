// Runs CUDA C on the CPU, one block after another. A thread that can wait is a coroutine with a stack of its own.
#include <math.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include <utility>

#define __global__
#define __device__
#define __launch_bounds__(threads)
#define __shared__ static

static struct { unsigned x; } threadIdx, blockIdx, blockDim, gridDim;

namespace emulator {
enum State { NEW, READY, AT_SHUFFLE, AT_BARRIER, DONE };
struct Thread { State state; jmp_buf place; int source; char offered[8], received[8]; };
const unsigned STACK = 32 << 10;
static Thread threads[1024];
static char stacks[1024][STACK];
static jmp_buf scheduler;
static void (*body)(void**);
static void** arguments;

static void pause(State state) {
    threads[threadIdx.x].state = state;
    if (!_setjmp(threads[threadIdx.x].place)) _longjmp(scheduler, 1);
}

static void start() {
    body(arguments);
    pause(DONE);
}

static __attribute__((noinline)) void resume(unsigned thread) {
    threadIdx.x = thread;
    if (_setjmp(scheduler)) return;
    if (threads[thread].state == READY) _longjmp(threads[thread].place, 1);
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = stacks[thread], context.uc_stack.ss_size = STACK;
    makecontext(&context, start, 0);
    setcontext(&context);
}

// The numbers below count: in order for the seed 0, else shuffled.
static void arrange(unsigned* order, unsigned count, unsigned* seed) {
    for (unsigned at = 0; at < count; ++at) {
        order[at] = at;
        if (*seed) std::swap(order[at], order[(*seed = *seed * 48271ull % 2147483647) % (at + 1)]);
    }
}

static bool all_in(State state, unsigned first, unsigned count) {
    for (unsigned at = first; at < first + count; ++at)
        if (threads[at].state != state) return false;
    return true;
}

// Run a warp through its shuffles, up to the next barrier or its end.
static void run_warp(unsigned first, unsigned* seed) {
    for (unsigned lanes[32];;) {
        arrange(lanes, 32, seed);
        for (unsigned lane : lanes) resume(first + lane);
        if (!all_in(AT_SHUFFLE, first, 32)) return;
        for (Thread* thread = threads + first; thread < threads + first + 32; ++thread)
            memcpy(thread->received, threads[first + thread->source].offered, 8), thread->state = READY;
    }
}

// Return false if the threads of the block did not all reach the same barrier or shuffle.
static bool run_block(unsigned* seed) {
    for (State state = NEW;; state = READY) {
        unsigned warps[32];
        for (unsigned at = 0; at < blockDim.x; ++at) threads[at].state = state;
        arrange(warps, blockDim.x / 32, seed);
        for (unsigned at = 0; at < blockDim.x / 32; ++at) run_warp(32 * warps[at], seed);
        if (!all_in(AT_BARRIER, 0, blockDim.x)) return all_in(DONE, 0, blockDim.x);
    }
}

static bool run_grid(unsigned blocks, unsigned size, unsigned seed, bool waits) {
    static unsigned order[1 << 16], members[1024];
    gridDim.x = blocks, blockDim.x = size;
    arrange(order, blocks, &seed);
    for (unsigned at = 0; at < blocks; ++at) {
        blockIdx.x = order[at];
        if (waits && !run_block(&seed)) return false;
        arrange(members, waits ? 0 : size, &seed);
        for (unsigned member = 0; !waits && member < size; ++member) threadIdx.x = members[member], body(arguments);
    }
    return true;
}

template <class... Types, size_t... at>
void unpack(void (*kernel)(Types...), void** values, std::index_sequence<at...>) { kernel(*(Types*)values[at]...); }

template <class... Types>
void call(void (*kernel)(Types...), void** values) { unpack(kernel, values, std::index_sequence_for<Types...>()); }
}  // namespace emulator

inline void __syncthreads() { emulator::pause(emulator::AT_BARRIER); }

template <class Type>
Type __shfl_xor_sync(unsigned mask, Type value, int bits) {
    if (mask != ~0u) abort();
    emulator::Thread& me = emulator::threads[threadIdx.x];
    memcpy(me.offered, &value, sizeof value), me.source = (threadIdx.x % 32) ^ bits;
    emulator::pause(emulator::AT_SHUFFLE);
    memcpy(&value, me.received, sizeof value);
    return value;
}

#define EXPORT(kernel)                                                                              \
    extern "C" bool launch(unsigned blocks, unsigned size, unsigned seed, bool waits, void** values) { \
        emulator::body = [](void** packed) { emulator::call(kernel, packed); };                     \
        emulator::arguments = values;                                                               \
        return emulator::run_grid(blocks, size, seed, waits);                                       \
    }
