CREATE SCHEMA mirror;
CREATE TABLE mirror.customers (id bigint PRIMARY KEY, name text NOT NULL, email text);
CREATE TABLE mirror.orders (id bigint PRIMARY KEY, customer_id bigint NOT NULL, total numeric, state text);
