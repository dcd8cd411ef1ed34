/* With a number as MODEL in the environment, each call's result is drawn from that seed. Otherwise no call fails. */
#include <stdint.h>
#include <stdlib.h>

static inline uint32_t chance_seed(void)
{
	return getenv("MODEL") ? (uint32_t)atoi(getenv("MODEL")) : 0;
}

static inline uint32_t chance_draw(void)
{
	static uint64_t state;
	state = (state ^ chance_seed()) * 6364136223846793005u + 1442695040888963407u;
	return (uint32_t)(state >> 32);
}

/* One call in 3, 9, 27 or 81 fails, by the seed, until 6 have. */
static inline int chance_fails(void)
{
	static const uint32_t odds[] = {3, 9, 27, 81};
	static int failures;
	return chance_seed() && failures < 6 && chance_draw() % odds[chance_seed() % 4] == 0 && ++failures;
}

static inline void chance_scribble(uint8_t *bytes, size_t size)
{
	while (size--)
		bytes[size] = (uint8_t)chance_draw();
}
