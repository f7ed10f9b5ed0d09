CREATE TABLE payments (
  id bigint PRIMARY KEY,
  paid_at timestamptz NOT NULL,
  amount numeric NOT NULL,
  currency text NOT NULL DEFAULT 'EUR',
  tags text[],
  card jsonb
);
