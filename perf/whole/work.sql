create table sales (id integer primary key, shop integer, item text, price real);
with recursive n(i) as (select 1 union all select i + 1 from n where i < 50000)
insert into sales select i, i * 7919 % 211, printf('item %d', i * 104729 % 5003), i * 31 % 1000 / 8.0 from n;
create index by_item on sales (item);
select shop, count(*), round(avg(price), 3) from sales group by shop order by 3 desc, 1 limit 5;
select count(*) from sales a join sales b on a.item = b.item and a.shop < b.shop where a.id % 8 = 0;
update sales set price = price * 1.1 where item like '%7%';
select round(sum(price), 2), count(distinct item) from sales;
