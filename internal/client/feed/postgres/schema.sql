-- Version 1 of the feed's tables; docs/formats/feed.md describes them.
-- Addresses and IDs compare by their bytes, which is faster, and the same under every locale.

CREATE TABLE allot_feed (
    version       integer NOT NULL,
    genesis_hash  text NOT NULL,
    cursor        text,
    round         bigint,
    block_hash    text,
    opening_round bigint,
    movements     bigint NOT NULL DEFAULT 0,
    updated_at    timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX allot_feed_has_one_row ON allot_feed ((true));

CREATE TABLE movements (
    id               bigint PRIMARY KEY,
    cursor           text COLLATE "C" NOT NULL,
    round            bigint NOT NULL,
    time             timestamptz NOT NULL,
    txid             text COLLATE "C",
    inner_index      integer NOT NULL,
    kind             text COLLATE "C" NOT NULL,
    asset            bigint NOT NULL,
    sender           text COLLATE "C",
    receiver         text COLLATE "C",
    amount           numeric(20) NOT NULL,
    sender_balance   numeric(20),
    receiver_balance numeric(20),
    note             bytea
);
CREATE INDEX movements_round ON movements (round);
CREATE INDEX movements_txid ON movements (txid) WHERE txid IS NOT NULL;
CREATE INDEX movements_sender ON movements (sender) WHERE sender IS NOT NULL;
CREATE INDEX movements_receiver ON movements (receiver) WHERE receiver IS NOT NULL;

CREATE TABLE transactions (
    round        bigint NOT NULL,
    position     integer NOT NULL,
    time         timestamptz NOT NULL,
    txid         text COLLATE "C" NOT NULL,
    inner_index  integer NOT NULL,
    parent_index integer,
    type         text COLLATE "C" NOT NULL,
    sender       text COLLATE "C" NOT NULL,
    fee          numeric(20) NOT NULL,
    group_id     bytea,
    asset        numeric(20),
    app          numeric(20),
    note         bytea,
    args         bytea[],
    logs         bytea[],
    PRIMARY KEY (round, position)
);
CREATE INDEX transactions_txid ON transactions (txid);

CREATE TABLE assets (
    id              bigint PRIMARY KEY,
    creator         text COLLATE "C",
    total           numeric(20),
    decimals        integer,
    default_frozen  boolean,
    name            text,
    unit            text,
    url             text,
    name_bytes      bytea,
    unit_bytes      bytea,
    url_bytes       bytea,
    metadata_hash   bytea,
    created_round   bigint,
    destroyed_round bigint,
    destroyed       boolean GENERATED ALWAYS AS (destroyed_round IS NOT NULL) STORED
);

CREATE VIEW balances AS
SELECT account, asset, sum(amount) AS amount
FROM (
    SELECT receiver AS account, asset, amount::numeric FROM movements WHERE receiver IS NOT NULL
    UNION ALL
    SELECT sender, asset, -amount FROM movements WHERE sender IS NOT NULL
) AS sides
GROUP BY account, asset
HAVING sum(amount) <> 0;
