-- migrate:up
create table sale (
  id integer primary key,
  product_id integer not null references product (id),
  quantity integer not null,
  sold_at datetime not null
);
create index sale_product_id on sale (product_id);

-- migrate:down
drop table sale;
