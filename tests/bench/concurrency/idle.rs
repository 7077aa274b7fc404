// n tasks wait at one gate. It opens once all have arrived, and they are counted as they leave.
use std::sync::Arc;
use tokio::sync::Semaphore;

struct Hall {
    gate: Semaphore, // has no permits, and lets all through by closing
    turnstile: Semaphore,
}

async fn visit(hall: Arc<Hall>) {
    hall.turnstile.add_permits(1);
    hall.gate.acquire().await.unwrap_err();
    hall.turnstile.add_permits(1);
}

async fn idle(n: u32) -> u32 {
    let hall = Arc::new(Hall { gate: Semaphore::new(0), turnstile: Semaphore::new(0) });
    for _ in 0..n {
        tokio::spawn(visit(hall.clone()));
    }
    hall.turnstile.acquire_many(n).await.unwrap().forget();
    hall.gate.close();
    hall.turnstile.acquire_many(n).await.unwrap().forget();
    n
}

// The work is a task of its own, since `main` runs outside the workers and is dearer to wake.
#[tokio::main]
async fn main() {
    let n = std::env::args().nth(1).unwrap().parse().unwrap();
    println!("{}", tokio::spawn(idle(n)).await.unwrap());
}
