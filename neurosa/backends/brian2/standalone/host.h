// Stands in for the objects.cpp and main.cpp of a standalone project, which fix every size and
// value in the source and run once. Here each array and constant is a numbered slot that points
// into NumPy's memory. So one program serves networks of any size, and goes on where it stopped.

#include <climits>
#include <cstring>
#include <ctime>
#include <fstream>
#include <new>

#include "brianlib/common_math.h"
#include "brianlib/dynamic_array.h"
#include "draws.h"
#include "network.h"
#include "synapses_classes.h"

namespace neurosa {

// What the C++ side must own for a slot. It is made when the code first asks for it.
struct Owned {
    virtual ~Owned() {}
    virtual int64_t rows() { return 0; }
    virtual void copy_to(void*) {}
};

// One network. Several may share the program, and take turns as `state`.
struct State {
    void** data;
    const int64_t* sizes;
    std::vector<Owned*> owned;
    uint64_t key, draws;
    Network network;
};
State* state;

template <class T> T* array(int slot) { return static_cast<T*>(state->data[slot]); }

template <class Kind, class... Arguments> auto& kept(int slot, Arguments... arguments) {
    if (!state->owned[slot]) state->owned[slot] = new Kind(slot, arguments...);
    return static_cast<Kind*>(state->owned[slot])->value;
}

template <class T> struct Column : Owned {
    std::vector<T> value;
    Column(int slot) : value(array<T>(slot), array<T>(slot) + state->sizes[slot]) {}
    int64_t rows() { return value.size(); }
    void copy_to(void* out) { std::memcpy(out, value.data(), value.size() * sizeof(T)); }
};

template <class T> struct Table : Owned {
    DynamicArray2D<T> value;
    Table(int) {}
    int64_t rows() { return value.n; }
    void copy_to(void* out) {
        T* next = static_cast<T*>(out);
        for (int row = 0; row < int(value.n); row++)
            for (int column = 0; column < int(value.m); column++) *next++ = value(row, column);
    }
};

// Its slot holds the first neuron of its source, and the one after the last.
struct Pathway : Owned {
    SynapticPathway value;
    Pathway(int slot, int sources)
        : value(kept<Column<int>>(sources), array<int>(slot)[0], array<int>(slot)[1]) {}
};

struct Ticker : Owned {
    Clock value;
    Ticker(int timestep, int t, int dt) {
        value.timestep = array<int64_t>(timestep);
        value.t = array<double>(t);
        value.dt = array<double>(dt);
    }
};

// The neurons whose turn it is.
struct Members {
    const int32_t *first = nullptr, *last = nullptr;
    Members(int members, int bounds, int64_t turn) {
        if (turn < 0 || turn + 1 >= state->sizes[bounds]) return;
        first = array<int32_t>(members) + array<int64_t>(bounds)[turn];
        last = array<int32_t>(members) + array<int64_t>(bounds)[turn + 1];
    }
    const int32_t* begin() { return first; }
    const int32_t* end() { return last; }
};

// Serves the rand() and randn() of a user's objects.
struct Generator {
    double rand() { return uniform(state->key, state->draws++); }
    double randn() { return probit(rand()); }
};

// The generated source defines these.
void schedule(Network& network);
void before_run();
void after_run();

}  // namespace neurosa

namespace brian {
neurosa::Generator _random_generators[1];
}

#define EXPORTED extern "C" __attribute__((visibility("default")))

EXPORTED void* neurosa_open(void** data, const int64_t* sizes, int64_t slots, uint64_t key) {
    using namespace neurosa;
    try {
        // The key is inverted so that a user's draws are not those of the noise source.
        state = new State{data, sizes, std::vector<Owned*>(slots), ~key, 0};
        schedule(state->network);
        before_run();
    } catch (const std::bad_alloc&) {
        return nullptr;
    }
    return state;
}

// Returns whether there was enough memory.
EXPORTED bool neurosa_run(neurosa::State* one, double start, double duration) {
    neurosa::state = one;
    one->network.t = start;
    for (auto& entry : one->network.objects) {  // Brian2 would set a clock's step, but not its time
        Clock* clock = static_cast<Clock*>(entry.first);
        clock->set_interval(start, start);
        *clock->t = *clock->timestep * *clock->dt;
    }
    try {
        one->network.run(duration, nullptr, 0);
    } catch (const std::bad_alloc&) {
        return false;
    }
    neurosa::after_run();
    return true;
}

EXPORTED int64_t neurosa_rows(neurosa::State* one, int64_t slot) {
    return one->owned[slot] ? one->owned[slot]->rows() : 0;
}

// Hands over what a monitor has recorded, and forgets it.
EXPORTED void neurosa_take(neurosa::State* one, int64_t slot, void* out) {
    one->owned[slot]->copy_to(out);
    delete one->owned[slot];
    one->owned[slot] = nullptr;
}

EXPORTED void neurosa_drop_spikes(neurosa::State* one, int64_t slot) {
    auto& pathway = static_cast<neurosa::Pathway*>(one->owned[slot])->value;
    for (auto& due : pathway.queue[0]->queue) due.clear();
}

EXPORTED void neurosa_close(neurosa::State* one) {
    for (neurosa::Owned* each : one->owned) delete each;
    delete one;
}
