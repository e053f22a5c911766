import { Client } from 'pg';

export const SHOP_SCHEMA = 'cassferry_demo';

/** Every value is worked out from its row's number, so each run makes the same shop. */
const SHOP_SQL = `
DROP SCHEMA IF EXISTS ${SHOP_SCHEMA} CASCADE;
CREATE SCHEMA ${SHOP_SCHEMA};
SET LOCAL search_path = ${SHOP_SCHEMA};

CREATE TYPE order_status AS ENUM ('placed', 'shipped', 'delivered', 'returned');
CREATE TABLE customers (id int PRIMARY KEY, email text NOT NULL UNIQUE, city text, joined_on date NOT NULL);
CREATE TABLE products (id int PRIMARY KEY, name text NOT NULL, price numeric(8, 2) NOT NULL, details jsonb);
CREATE TABLE orders (
  id bigint PRIMARY KEY, customer_id int NOT NULL, product_id int NOT NULL, quantity smallint NOT NULL,
  total numeric(10, 2) NOT NULL, status order_status NOT NULL, placed_at timestamptz(3) NOT NULL
);

INSERT INTO customers
SELECT n, 'customer' || n || '@example.com',
       (ARRAY['Lisbon', 'Kraków', 'Nairobi', 'Osaka', 'São Paulo', 'Toronto', NULL])[1 + n % 7],
       DATE '2021-01-01' + n * 37 % 1000
FROM generate_series(1, 5000) n;

INSERT INTO products
SELECT n, (ARRAY['Copper', 'Enamel', 'Oak', 'Steel', 'Stone'])[1 + n % 5] || ' ' ||
          (ARRAY['bowl', 'kettle', 'ladle', 'lamp', 'mug', 'tray'])[1 + n % 6] || ' no. ' || n,
       4.95 + n * 13 % 120, jsonb_build_object('grams', 50 + n * 31 % 900)
FROM generate_series(1, 300) n;

INSERT INTO orders
SELECT n, 1 + n * 7919 % 5000, products.id, 1 + n % 3, (1 + n % 3) * price,
       (enum_range(NULL::order_status))[1 + n % 11 % 4], TIMESTAMPTZ '2024-01-01 00:00Z' + n * INTERVAL '263.017 seconds'
FROM generate_series(1, 100000) n JOIN products ON products.id = 1 + n % 293;

ANALYZE customers, products, orders;
`;

/** Recreates the shop, in a schema of its own. */
export async function createShop(postgresUrl: string): Promise<void> {
  const client = new Client({ connectionString: postgresUrl });
  await client.connect();
  try {
    await client.query(SHOP_SQL);
  } finally {
    await client.end();
  }
}
