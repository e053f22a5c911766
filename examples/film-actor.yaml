# Three tables of PostgreSQL's dvdrental sample database, joined into one that answers "who plays in this film?".
# If testks.film_actor exists, its types are used. Two actors with the same name in a film would stop the job.
name: film-actor
connections:
  films: ${DVDRENTAL_URL} # postgres://USER:PASSWORD@HOST:5432/dvdrental
  ring: ${CASSANDRA_URL}
  lake: file:./staging
source: films
staging: lake
target: ring
tables:
  # With no `to`, these are only staged, for the transform to read.
  - from: film
  - from: actor
  - from: film_actor

  - name: film_cast
    transform: |
      SELECT film.*, first_name || ' ' || last_name AS actor_name, actor_id
      FROM film JOIN film_actor USING (film_id) JOIN actor USING (actor_id)
    to: testks.film_actor
    partitionKey: [film_id]
    clusteringKey: [actor_name]
    # The film's own columns are stored once for each film.
    static:
      - title
      - description
      - release_year
      - language_id
      - rental_duration
      - rental_rate
      - length
      - replacement_cost
      - rating
      - last_update
      - special_features
      - fulltext
