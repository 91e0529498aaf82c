create table film (id integer primary key, title text not null, stock integer not null default 0);
