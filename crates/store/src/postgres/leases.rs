//! The lease table's statements. All lock their rows in the order of the users, as a write to the
//! journal does, so that no two deadlock.

use std::time::Duration;

use tokio_postgres::types::Type;

use super::Postgres;
use crate::engine::{Census, Fence, Holdings, LeaseTable, Pending};

/// A lease that has run out is renewed too, as long as nobody has taken it: its fence says so.
const RENEW: &str = "
    WITH announced AS (
        INSERT INTO botgate_replicas VALUES ($1, $2, clock_timestamp())
        ON CONFLICT (id) DO UPDATE SET wanted = excluded.wanted, heard_at = excluded.heard_at
    ), forgotten AS (
        DELETE FROM botgate_replicas WHERE id <> $1 AND heard_at < now() - interval '1 hour'
    ), held AS (
        SELECT bot_user FROM botgate_leases
        JOIN unnest($3, $4) AS ours (bot_user, fence) USING (bot_user, fence)
        ORDER BY bot_user FOR NO KEY UPDATE OF botgate_leases
    )
    UPDATE botgate_leases AS lease SET expires_at = clock_timestamp() + make_interval(secs => $5)
    FROM held WHERE lease.bot_user = held.bot_user
    RETURNING lease.bot_user, lease.fence";

const REPLICAS: &str =
    "SELECT id, wanted FROM botgate_replicas WHERE heard_at > now() - make_interval(secs => $1)";

const HOLDERS: &str = "SELECT bot_user, holder FROM botgate_leases WHERE expires_at > now()";

/// Our own name on a lease means an earlier attempt whose answer was lost. A fence is at least the
/// time, so that none is given out twice after a restore, a failover or a deleted row.
const ACQUIRE: &str = "
    INSERT INTO botgate_leases AS lease
    SELECT bot_user, $1, (extract(epoch FROM clock_timestamp()) * 1000)::bigint,
           clock_timestamp() + make_interval(secs => $3)
    FROM unnest($2) AS wanted (bot_user) ORDER BY bot_user
    ON CONFLICT (bot_user) DO UPDATE
    SET holder = excluded.holder, fence = greatest(lease.fence + 1, excluded.fence),
        expires_at = excluded.expires_at
    WHERE lease.expires_at <= clock_timestamp() OR lease.holder = excluded.holder
    RETURNING bot_user, fence";

const RELEASE: &str = "
    WITH held AS (
        SELECT bot_user FROM botgate_leases
        JOIN unnest($1, $2) AS ours (bot_user, fence) USING (bot_user, fence)
        ORDER BY bot_user FOR UPDATE OF botgate_leases
    )
    UPDATE botgate_leases AS lease SET fence = lease.fence + 1, expires_at = 'epoch'
    FROM held WHERE lease.bot_user = held.bot_user";

fn columns(held: &Holdings) -> (Vec<&str>, Vec<Fence>) {
    held.iter()
        .map(|(user, fence)| (user.as_str(), *fence))
        .unzip()
}

impl LeaseTable for Postgres {
    fn renew<'a>(
        &'a self,
        replica: &'a str,
        wanted: &'a [String],
        held: &'a Holdings,
        time: Duration,
    ) -> Pending<'a, Holdings> {
        Box::pin(async move {
            let (users, fences) = columns(held);
            let renewed = self
                .leases
                .pairs(
                    RENEW,
                    &[
                        (&replica, Type::TEXT),
                        (&wanted, Type::TEXT_ARRAY),
                        (&users, Type::TEXT_ARRAY),
                        (&fences, Type::INT8_ARRAY),
                        (&time.as_secs_f64(), Type::FLOAT8),
                    ],
                )
                .await?;
            Ok(renewed.into_iter().collect())
        })
    }

    fn census(&self, heard_within: Duration) -> Pending<'_, Census> {
        Box::pin(async move {
            let seconds = heard_within.as_secs_f64();
            let replicas = self
                .leases
                .pairs(REPLICAS, &[(&seconds, Type::FLOAT8)])
                .await?;
            let holders = self.leases.pairs(HOLDERS, &[]).await?;
            Ok(Census {
                replicas: replicas.into_iter().collect(),
                holders: holders.into_iter().collect(),
            })
        })
    }

    fn acquire<'a>(
        &'a self,
        replica: &'a str,
        users: &'a [String],
        time: Duration,
    ) -> Pending<'a, Holdings> {
        Box::pin(async move {
            let acquired = self
                .leases
                .pairs(
                    ACQUIRE,
                    &[
                        (&replica, Type::TEXT),
                        (&users, Type::TEXT_ARRAY),
                        (&time.as_secs_f64(), Type::FLOAT8),
                    ],
                )
                .await?;
            Ok(acquired.into_iter().collect())
        })
    }

    fn release<'a>(&'a self, held: &'a Holdings) -> Pending<'a, ()> {
        Box::pin(async move {
            let (users, fences) = columns(held);
            self.leases
                .query(
                    RELEASE,
                    &[(&users, Type::TEXT_ARRAY), (&fences, Type::INT8_ARRAY)],
                )
                .await
                .map(drop)
        })
    }
}
