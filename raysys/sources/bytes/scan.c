/* Picks columns out of plain delimited text, 64 bytes at a time. See scan.py. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the first byte of a word must be its lowest"
#endif

enum { STRIDE = 64, WINDOW = 8192, SLOT_BITS = 12, NOT_PLAIN = -1 };

/* The latest text to hash here. A text that another has pushed out is listed once more. */
typedef struct {
    uint64_t head;  /* its first 8 bytes */
    int32_t length; /* plus one, so that an unused slot matches nothing */
    int32_t number;
} slot;

typedef struct {
    const uint8_t *text;
    int32_t size, width, columns, most_rows, separator;
    const int32_t *positions; /* [columns] all different */
    int32_t *numbers;         /* [columns, most_rows] the listed text that each cell holds */
    int32_t *spans;           /* [columns, most_rows, 2] where each listed text starts and ends */
    int32_t *listed;          /* [columns] how many texts are listed; zero at first */
    uint8_t *texts;           /* [size + 8] */
} block;

/* Bit i is set where bytes[i] is the wanted one. <immintrin.h> would double the time to build. */
static inline uint64_t find(const uint8_t *bytes, uint8_t wanted) {
    uint64_t found = 0;
#ifdef __AVX2__
#pragma GCC unroll 2
    for (int i = 0; i < STRIDE; i += 32) {
        typedef char __attribute__((vector_size(32))) vector;
        vector some;
        memcpy(&some, bytes + i, 32);
        uint32_t same = __builtin_ia32_pmovmskb256((vector)(some == (char)wanted));
        found |= (uint64_t)same << i;
    }
#else
    for (int i = 0; i < STRIDE; i += 8) {
        uint8_t __attribute__((vector_size(8))) eight;
        memcpy(&eight, bytes + i, 8);
        uint64_t same = (uint64_t)(eight == wanted) & 0x8040201008040201;
        found |= same * 0x0101010101010101 >> 56 << i;
    }
#endif
    return found;
}

/* The bits moved on by a byte. `carry` brings one in from the stride before, and takes one out. */
static inline uint64_t following(uint64_t bits, uint64_t *carry) {
    uint64_t moved = bits << 1 | *carry;
    *carry = bits >> 63;
    return moved;
}

static inline int32_t number_of(const block *b, int32_t start, int32_t end, slot *slots,
                                int32_t *spans, int32_t *listed) {
    int32_t length = end - start;
    uint64_t head = 0, tail = 0;
    if (start + 8 <= b->size) memcpy(&head, b->text + start, 8);
    else memcpy(&head, b->text + start, b->size - start);
    if (length < 8) head &= (1ULL << 8 * length) - 1;
    else memcpy(&tail, b->text + end - 8, 8);
    slot *seen = slots + ((head + 31 * tail) * 0x9E3779B97F4A7C15 >> (64 - SLOT_BITS));
    if (seen->head != head || seen->length != length + 1 ||
        (length > 8 && memcmp(b->text + spans[2 * seen->number], b->text + start, length))) {
        *seen = (slot){head, length + 1, (*listed)++};
        spans[2 * seen->number] = start;
        spans[2 * seen->number + 1] = end;
    }
    return seen->number;
}

/* ends[0] is the line end before these rows, and every cell's end follows. */
static void take_rows(const block *b, const int32_t *ends, long first, long rows, slot *slots) {
    for (long column = 0; column < b->columns; column++) {
        const int32_t *around = ends + b->positions[column];
        int32_t *numbers = b->numbers + column * b->most_rows + first;
        int32_t *spans = b->spans + column * b->most_rows * 2;
        int32_t listed = b->listed[column];
        int is_last = b->positions[column] == b->width - 1;
        for (long r = 0; r < rows; r++, around += b->width) {
            int32_t start = around[0] + 1, end = around[1];
            end -= is_last && end > start && b->text[end - 1] == '\r';
            int quoted = b->text[start] == '"';
            numbers[r] = number_of(b, start + quoted, end - quoted, slots + (column << SLOT_BITS),
                                   spans, &listed);
        }
        b->listed[column] = listed;
    }
}

/* What one stride of the text hands on to the next. `odd` is set by anything that is not plain. */
typedef struct {
    uint64_t in_quotes, was_end, was_closing, was_return, odd;
    long lines;
} state;

/* Bit i is set where a cell ends at bytes[i]. */
static inline uint64_t cell_ends(const uint8_t *bytes, uint8_t separator, state *s) {
    uint64_t quote = find(bytes, '"'), line = find(bytes, '\n'), returns = find(bytes, '\r');
    uint64_t inside = quote; /* from an opening quote up to its closing one */
#pragma GCC unroll 6
    for (int shift = 1; shift < STRIDE; shift *= 2) inside ^= inside << shift;
    inside ^= s->in_quotes;
    s->in_quotes = -(inside >> 63);
    uint64_t end = (find(bytes, separator) | line) & ~inside;
    s->odd |= quote & inside & ~following(end, &s->was_end);
    s->odd |= following(quote & ~inside, &s->was_closing) & ~(end | returns);
    s->odd |= following(returns, &s->was_return) & ~line;
    s->odd |= line & inside;
    s->lines += __builtin_popcountll(line);
    return end;
}

/* Lists where cells end in the window from `at`, and returns how many do. May write 16 more. */
static inline long list_ends(const block *b, int32_t at, state *s, int32_t *ends) {
    uint8_t last[WINDOW];
    const uint8_t *bytes = b->text + at;
    if (b->size - at < WINDOW) bytes = memcpy(memset(last, 0, WINDOW), bytes, b->size - at);
    uint64_t found[WINDOW / STRIDE];
    for (int i = 0; i < WINDOW / STRIDE; i++)
        found[i] = cell_ends(bytes + i * STRIDE, b->separator, s);
    long count = 0;
    for (int i = 0; i < WINDOW / STRIDE; i++, at += STRIDE) {
        uint64_t bits = found[i];
        int32_t *next = ends + count;
        count += __builtin_popcountll(bits);
        do { /* sixteen at a time, since a branch on their number would often be mispredicted */
#pragma GCC unroll 16
            for (int j = 0; j < 16; j++, bits &= bits - 1)
                *next++ = at + __builtin_ctzll(bits | 1ULL << 63);
        } while (bits);
    }
    return count;
}

static long scan_into(const block *b, int32_t *ends, slot *slots) {
    state s = {.was_end = 1};
    long waiting = 0, rows = 0;
    ends[0] = -1;
    for (int32_t at = 0; at < b->size; at += WINDOW) {
        waiting += list_ends(b, at, &s, ends + 1 + waiting);
        long whole = waiting / b->width;
        for (long r = 1; r <= whole; r++) s.odd |= b->text[ends[r * b->width]] != '\n';
        if (s.odd || rows + whole != s.lines || s.lines > b->most_rows) return NOT_PLAIN;
        take_rows(b, ends, rows, whole, slots);
        rows += whole;
        waiting -= whole * b->width;
        memmove(ends, ends + whole * b->width, (waiting + 1) * sizeof *ends);
    }
    return ends[0] == b->size - 1 ? rows : NOT_PLAIN;
}

/* Copies the listed texts end to end, and turns each column's spans into Arrow's offsets. */
static void gather(const block *b) {
    int32_t at = 0;
    for (long column = 0; column < b->columns; column++) {
        int32_t *spans = b->spans + column * b->most_rows * 2;
        for (long i = 0; i < b->listed[column]; i++) {
            int32_t length = spans[2 * i + 1] - spans[2 * i];
            const uint8_t *from = b->text + spans[2 * i];
            if (length <= 8 && spans[2 * i] + 8 <= b->size) memcpy(b->texts + at, from, 8);
            else memcpy(b->texts + at, from, length);
            spans[i] = at;
            at += length;
        }
        spans[b->listed[column]] = at;
    }
}

/* Returns the number of rows, or NOT_PLAIN. */
int scan(const block *b) {
    int32_t *ends = malloc((1 + b->width + WINDOW + 16) * sizeof *ends);
    slot *slots = calloc((size_t)b->columns << SLOT_BITS, sizeof *slots);
    long rows = ends && slots ? scan_into(b, ends, slots) : NOT_PLAIN;
    if (rows > 0) gather(b);
    free(ends);
    free(slots);
    return rows;
}
