-- migrate:up
create table product (
  id integer primary key,
  sku text not null unique,
  name text not null,
  unit_price text not null,
  in_stock integer not null check (in_stock >= 0),
  released date not null
);

-- migrate:down
drop table product;
