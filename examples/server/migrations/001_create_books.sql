-- migrate:up
create table book (
  id integer primary key,
  shop text not null,
  isbn text not null,
  title text not null,
  price decimal(8, 2) not null,
  published text,
  stock integer not null default 0 check (stock >= 0),
  deleted_at text,
  unique (shop, isbn)
);
create index book_title on book (shop, title, id);

create table review (
  id integer primary key,
  shop text not null,
  book_id integer not null references book (id) on delete cascade,
  stars integer not null,
  email text not null
);
create index review_book_id on review (book_id);

-- migrate:down
drop table review;
drop table book;
