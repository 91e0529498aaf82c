-- migrate:up
create table book (
  id integer primary key,
  isbn text not null unique,
  title text not null,
  price text not null,
  published text
);
create index book_title on book (title, id);

create table review (
  id integer primary key,
  book_id integer not null references book (id) on delete cascade,
  stars integer not null,
  email text not null
);
create index review_book_id on review (book_id);

-- migrate:down
drop table review;
drop table book;
