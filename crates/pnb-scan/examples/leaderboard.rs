//! A leaderboard: players by id, and the same players by score, in two maps of one group.
//!
//! Each game moves points from one player to another, in both maps at one instant. Meanwhile a
//! reader asks for ranks, pages and exports. Every answer must agree with the others of its instant,
//! and at the end each score must be the sum of that player's games.

use std::cmp::Reverse;
use std::thread;

use anyhow::{Context, Result, ensure};
use pnb_scan::{Group, PnbMap, Snapshot};

const PLAYERS: u64 = 2_000;
const OPENING_SCORE: i64 = 1_000;
const SERVERS: u64 = 3;
const GAMES_EACH: usize = 2_000;
const PAGE: usize = 20;

type Id = u64;

#[derive(Clone)]
struct Player {
    name: String,
    score: i64,
}

/// The best score first. Of equal scores, the lower id.
type Place = (Reverse<i64>, Id);

struct Game {
    winner: Id,
    loser: Id,
    points: i64,
}

struct Leaderboard {
    group: Group,
    by_id: PnbMap<Id, Player>,
    by_score: PnbMap<Place, ()>,
}

impl Leaderboard {
    fn new() -> Self {
        let group = Group::new();
        Self { by_id: group.map(), by_score: group.map(), group }
    }

    fn join(&self, id: Id, name: &str) -> Result<()> {
        self.group.transaction((&self.by_id, &self.by_score), |(players, places)| {
            ensure!(!players.contains_key(&id), "the id {id} is taken");
            players.insert(id, Player { name: name.into(), score: OPENING_SCORE });
            places.insert((Reverse(OPENING_SCORE), id), ());
            Ok(())
        })
    }

    /// An error changes nothing, in either map.
    fn record(&self, game: &Game) -> Result<()> {
        self.group.transaction((&self.by_id, &self.by_score), |(players, places)| {
            for (id, change) in [(game.winner, game.points), (game.loser, -game.points)] {
                let mut player = players.get(&id).with_context(|| format!("no player {id}"))?;
                places.remove(&(Reverse(player.score), id));
                player.score += change;
                places.insert((Reverse(player.score), id), ());
                players.insert(id, player);
            }
            Ok(())
        })
    }

    /// It copies nothing and stops no game, however long it is kept.
    fn standings(&self) -> Standings {
        let (players, places) = self.group.snapshot((&self.by_id, &self.by_score));
        Standings { players, places }
    }
}

/// Both maps at one instant.
struct Standings {
    players: Snapshot<Id, Player>,
    places: Snapshot<Place, ()>,
}

impl Standings {
    /// How many players are ahead of this one.
    fn rank(&self, id: Id) -> Option<usize> {
        let player = self.players.get(&id)?;
        Some(self.places.rank(&(Reverse(player.score), id)))
    }

    /// `skip` leaps by the counts, so the last page costs no more than the first.
    fn page(&self, number: usize) -> Result<Vec<(Id, &Player)>> {
        let places = self.places.iter().skip(number * PAGE).take(PAGE);
        places.map(|(place, ())| self.player_at(place)).collect()
    }

    /// The whole table, the best first.
    fn export(&self) -> Result<Vec<(Id, &Player)>> {
        self.places.iter().map(|(place, ())| self.player_at(place)).collect()
    }

    fn player_at(&self, &(Reverse(score), id): &Place) -> Result<(Id, &Player)> {
        let player = self.players.get(&id).filter(|player| player.score == score);
        Ok((id, player.with_context(|| format!("the index has a stale score for player {id}"))?))
    }
}

/// What one server reports, in order.
fn games(server: u64) -> impl Iterator<Item = Game> {
    let mut random = fastrand::Rng::with_seed(server);
    (0..GAMES_EACH).map(move |_| {
        let winner = random.u64(..PLAYERS);
        let loser = (winner + random.u64(1..PLAYERS)) % PLAYERS;
        Game { winner, loser, points: random.i64(1..=50) }
    })
}

/// Checks the export of one instant, and one player's rank and page against it.
fn check(standings: &Standings, me: Id) -> Result<()> {
    let table = standings.export()?;
    ensure!(table.len() as u64 == PLAYERS, "{} rows for {PLAYERS} players", table.len());
    let points: i64 = table.iter().map(|(_, player)| player.score).sum();
    ensure!(points == PLAYERS as i64 * OPENING_SCORE, "the export shows half of a game");

    let rank = standings.rank(me).context("a player is missing")?;
    ensure!(table[rank].0 == me, "player {me} is not at rank {rank}");
    ensure!(standings.page(rank / PAGE)?[rank % PAGE].0 == me, "player {me} is on another page");
    Ok(())
}

fn main() -> Result<()> {
    let board = &Leaderboard::new();
    (0..PLAYERS).try_for_each(|id| board.join(id, &format!("player-{id}")))?;
    let stray = Game { winner: 0, loser: PLAYERS, points: 10 };
    ensure!(board.record(&stray).is_err(), "a game against nobody was recorded");

    thread::scope(|scope| {
        let serve =
            |server| scope.spawn(move || games(server).try_for_each(|game| board.record(&game)));
        let servers = Vec::from_iter((0..SERVERS).map(serve));
        for me in (0..PLAYERS).cycle() {
            let is_last = servers.iter().all(|server| server.is_finished());
            check(&board.standings(), me)?;
            if is_last {
                break;
            }
        }
        servers.into_iter().try_for_each(|server| server.join().unwrap())
    })?;

    let mut scores = vec![OPENING_SCORE; PLAYERS as usize];
    for game in (0..SERVERS).flat_map(games) {
        scores[game.winner as usize] += game.points;
        scores[game.loser as usize] -= game.points;
    }
    let standings = board.standings();
    let recorded = standings.players.iter().map(|(_, player)| player.score);
    ensure!(recorded.eq(scores), "a game was lost, or counted twice");

    for (rank, (_, player)) in (1..).zip(standings.page(0)?).take(5) {
        println!("{rank:>4}  {:<12} {}", player.name, player.score);
    }
    let rank = standings.rank(0).context("a player is missing")?;
    println!("player-0 is number {} of {PLAYERS}", rank + 1);
    Ok(())
}
