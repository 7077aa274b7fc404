// A thousand tasks pass one token n times, over channels of capacity 1. Prints the last holder.
use tokio::sync::mpsc::{channel, Receiver, Sender};

async fn pass(id: u64, mut from: Receiver<u64>, to: Sender<u64>, done: Sender<u64>) {
    while let Some(left) = from.recv().await {
        if left == 0 {
            return done.send(id).await.unwrap();
        }
        to.send(left - 1).await.unwrap();
    }
}

async fn ring(n: u64) -> u64 {
    let (first, mut from) = channel(1);
    let (done, mut holder) = channel(1);
    for id in 1..1000 {
        let (to, next) = channel(1);
        tokio::spawn(pass(id, from, to, done.clone()));
        from = next;
    }
    tokio::spawn(pass(1000, from, first.clone(), done));
    first.send(n).await.unwrap();
    holder.recv().await.unwrap()
}

// The work is a task of its own, since `main` runs outside the workers and is dearer to wake.
#[tokio::main]
async fn main() {
    let n = std::env::args().nth(1).unwrap().parse().unwrap();
    println!("{}", tokio::spawn(ring(n)).await.unwrap());
}
