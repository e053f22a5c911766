# PostgreSQL's dvdrental sample database, restored with `pg_restore --no-owner`: every table as it is, and two more
# that are each denormalised for one query.
name: dvdrental
connections:
  films: ${DVDRENTAL_URL} # postgres://USER:PASSWORD@HOST:5432/dvdrental
  ring: ${CASSANDRA_URL}
  lake: ${S3_URL}
source: films
staging: lake
target: ring
tables:
  - from: public.*
    to: dvdrental.*

  # A customer's payments of one month, newest first.
  - name: payments_by_customer
    from: public.payment
    to: dvdrental.payments_by_customer
    derive: { month: { truncate: payment_date, to: month } }
    partitionKey: [customer_id, month]
    clusteringKey: [payment_date desc, payment_id]

  # A film's cast. PostgreSQL runs the join, and the title is stored once for each film.
  - query: |
      SELECT film_id, title, actor_id, first_name || ' ' || last_name AS actor_name
      FROM film JOIN film_actor USING (film_id) JOIN actor USING (actor_id)
    to: dvdrental.cast_by_film
    partitionKey: [film_id]
    clusteringKey: [actor_id]
    static: [title]
