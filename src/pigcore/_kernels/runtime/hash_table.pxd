# A hash table from bytes to codes, with linear probing. It numbers its keys as they first appear.
#
# Keys are looked up a block at a time, so that the waits for memory overlap. A function that
# returns -1 has run out of memory or of codes. None raises, so that its caller can first release a
# lock.

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcmp, memcpy

from pigcore._kernels.runtime.codes cimport prefetch


cdef enum:
    WORD = 8
    KEYS_IN_BLOCK = 64
    FIRST_BITS = 6
    # A table of under 2**CACHED_BITS slots stays in the cache. It is kept emptier than a larger
    # one, since the mispredicted branch of a collision is then most of the cost.
    CACHED_BITS = 16

# A row that has no key has no `data`, and gets the code -1.
cdef struct Key:
    const char *data
    int64_t size

# `entry` is 0 in an empty slot. Otherwise it is 1 more than the code, if the keys are words, or
# else than the offset of the key's `Record`.
cdef struct Slot:
    uint64_t hash
    int64_t entry

# The key's bytes follow its record, and are padded to whole words.
cdef struct Record:
    int64_t code, size

# `has_words` says that all keys have one size, of at most a word. A hash then identifies its
# key, and no records are kept.
cdef struct Table:
    bint has_words
    int bits
    Slot *slots
    int64_t count, max_count
    char *records
    int64_t used, room


cdef inline uint64_t mixed(uint64_t word) noexcept nogil:
    """Spread every bit of a word to the high bits. No two words give the same result."""
    return (word ^ word >> 32) * 0x9E3779B97F4A7C15ULL  # 2**64 over the golden ratio


cdef inline uint64_t word_at(const char *data) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, data, WORD)
    return word


cdef inline uint64_t hash_of(const char *data, int64_t size) noexcept nogil:
    """A hash of some bytes. Keys of one size, up to a word, never have the same hash."""
    cdef uint64_t found = 0
    cdef uint32_t head, tail
    cdef int64_t k
    if size >= WORD:
        for k in range((size - 1) // WORD):
            found = mixed(found ^ word_at(data + k * WORD))
        found ^= word_at(data + size - WORD)
    elif size >= 4:
        memcpy(&head, data, 4)
        memcpy(&tail, data + size - 4, 4)
        found = <uint64_t>head << 32 | tail
    else:
        for k in range(size):
            found = found << 8 | <unsigned char>data[k]
    return mixed(mixed(found) + size)


cdef inline Table new_table(bint has_words) noexcept nogil:
    return Table(
        has_words=has_words, bits=0, slots=NULL, count=0, max_count=0, records=NULL, used=0, room=0
    )


cdef inline void release(Table *table) noexcept nogil:
    free(table.slots)
    free(table.records)


cdef inline int64_t record_size(int64_t key_size) noexcept nogil:
    return sizeof(Record) + (key_size + WORD - 1) // WORD * WORD


cdef inline int grow(Table *table) noexcept nogil:
    cdef int bits = table.bits + 1 if table.slots else FIRST_BITS
    cdef int64_t k, place, size = <int64_t>1 << bits
    cdef Slot *slots = <Slot *>calloc(size, sizeof(Slot))
    if slots == NULL:
        return -1
    for k in range(size // 2 if table.slots else 0):
        if table.slots[k].entry:
            place = table.slots[k].hash >> (64 - bits)
            while slots[place].entry:
                place = (place + 1) & (size - 1)
            slots[place] = table.slots[k]
    free(table.slots)
    table.slots, table.bits = slots, bits
    table.max_count = size // (8 if bits < CACHED_BITS else 2)
    return 0


cdef inline int32_t add(Table *table, Slot *slot, uint64_t hash, Key key) noexcept nogil:
    cdef char *records
    slot[0] = Slot(hash, (table.count if table.has_words else table.used) + 1)
    if not table.has_words:
        if table.used + record_size(key.size) > table.room:
            table.room = 2 * (table.used + record_size(key.size))
            records = <char *>realloc(table.records, table.room)
            if records == NULL:
                return -1
            table.records = records
        (<Record *>(table.records + table.used))[0] = Record(table.count, key.size)
        memcpy(table.records + table.used + sizeof(Record), key.data, key.size)
        table.used += record_size(key.size)
    table.count += 1
    if table.count == INT32_MAX or (table.count == table.max_count and grow(table) < 0):
        return -1
    return table.count - 1


cdef inline int32_t code_of(Table *table, uint64_t hash, Key key) noexcept nogil:
    cdef int64_t place = hash >> (64 - table.bits)
    cdef Slot *slot = table.slots + place
    cdef const Record *record
    while slot.entry:
        if slot.hash == hash:
            if table.has_words:
                return slot.entry - 1
            record = <Record *>(table.records + slot.entry - 1)
            if record.size == key.size and memcmp(record + 1, key.data, key.size) == 0:
                return record.code
        place = (place + 1) & ((<int64_t>1 << table.bits) - 1)
        slot = table.slots + place
    return add(table, slot, hash, key)


cdef inline int number_block(
    Table *table, const Key *keys, int64_t count, int32_t *codes
) noexcept nogil:
    """Write the codes of up to `KEYS_IN_BLOCK` keys, and add those that are new."""
    cdef uint64_t hashes[KEYS_IN_BLOCK]
    cdef int64_t k, entry
    if table.slots == NULL and grow(table) < 0:
        return -1
    for k in range(count):
        hashes[k] = hash_of(keys[k].data, keys[k].size) if keys[k].data else 0
        prefetch(table.slots + (hashes[k] >> (64 - table.bits)), 0)
    if table.bits >= CACHED_BITS and not table.has_words:
        for k in range(count):
            entry = table.slots[hashes[k] >> (64 - table.bits)].entry
            prefetch(table.records + entry, 0)
            prefetch(table.records + entry + sizeof(Record) + keys[k].size, 0)
    for k in range(count):
        codes[k] = code_of(table, hashes[k], keys[k]) if keys[k].data else -1
        if codes[k] < 0 and keys[k].data:
            return -1
    return 0
