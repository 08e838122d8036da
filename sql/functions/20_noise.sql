-- Noise that depends only on seed, round and link, so that neither pruning nor the engine nor the
-- order of work can change it. PostgreSQL keeps these hash functions stable, since hash partitions
-- rely on them. The memory engine repeats them bit for bit.

CREATE OR REPLACE FUNCTION pathdiv._noise_key(seed bigint)
RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN hashint4extended(0, seed);

-- A standard normal number, by Box and Muller, from the two halves of one hash.
CREATE OR REPLACE FUNCTION pathdiv._normal(key bigint, round integer, link bigint)
RETURNS double precision LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sqrt(-2 * ln((((hashint4extended(round, link # key) >> 32) & 4294967295) + 0.5::float8) / 4294967296))
    * cos((hashint4extended(round, link # key) & 4294967295) * (2 * pi() / 4294967296));

CREATE OR REPLACE FUNCTION pathdiv._draw(
    centre double precision, original double precision, delta double precision, tau double precision,
    key bigint, round integer, link bigint
) RETURNS double precision LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(centre + delta * original * pathdiv._normal(key, round, link), tau);
