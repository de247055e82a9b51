//! A task per connection that allocates nothing per request. It refuses request bodies.

use crate::measure::Result;
use std::{io, mem::MaybeUninit, net::Ipv4Addr, time::Duration};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};
use tokio::time::{sleep, Instant};

const IDLE_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_HEAD_BYTES: usize = 4096;
const MAX_HEADERS: usize = 32;
/// The kernel lowers this to net.core.somaxconn, which is what Go asks for.
const BACKLOG: u32 = 65_535;

const HELLO: &[u8] = b"HTTP/1.1 200 OK\r\nContent-Length: 13\r\nContent-Type: text/plain\r\n\r\nHello, World!";
const NOT_FOUND: &[u8] = b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n";
const BAD_REQUEST: &[u8] = b"HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";

struct Answer {
    response: &'static [u8],
    request_bytes: usize,
    keep_alive: bool,
}

const REFUSAL: Answer = Answer {
    response: BAD_REQUEST,
    request_bytes: 0,
    keep_alive: false,
};

pub async fn serve(port: u16) -> Result<()> {
    let socket = TcpSocket::new_v4()?;
    socket.set_reuseaddr(true)?;
    socket.bind((Ipv4Addr::LOCALHOST, port).into())?;
    let listener = socket.listen(BACKLOG)?;
    println!("listening on {}", listener.local_addr()?);
    loop {
        let (stream, _) = listener.accept().await?;
        tokio::spawn(serve_connection(stream));
    }
}

async fn serve_connection(mut stream: TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut input = Vec::with_capacity(MAX_HEAD_BYTES);
    // Pushing one timer back is an atomic write; a timeout() around each read would register a new one.
    let idle = sleep(IDLE_TIMEOUT);
    tokio::pin!(idle);
    loop {
        let received = tokio::select! {
            biased;
            received = stream.read_buf(&mut input) => received?,
            () = &mut idle => 0,
        };
        if received == 0 {
            return Ok(());
        }
        while let Some(answer) = answer_first_request(&input) {
            stream.write_all(answer.response).await?;
            if !answer.keep_alive {
                return Ok(());
            }
            input.drain(..answer.request_bytes);
        }
        idle.as_mut().reset(Instant::now() + IDLE_TIMEOUT);
    }
}

/// `None` until the request's head has all arrived.
fn answer_first_request(input: &[u8]) -> Option<Answer> {
    if input.is_empty() {
        return None;
    }
    let mut headers = [MaybeUninit::uninit(); MAX_HEADERS];
    let mut request = httparse::Request::new(&mut []);
    let request_bytes = match request.parse_with_uninit_headers(input, &mut headers) {
        Ok(httparse::Status::Complete(length)) => length,
        Ok(httparse::Status::Partial) if input.len() < MAX_HEAD_BYTES => return None,
        _ => return Some(REFUSAL),
    };
    let mut keep_alive = request.version == Some(1);
    for header in request.headers.iter() {
        let is = |name| header.name.eq_ignore_ascii_case(name);
        if is("transfer-encoding") || (is("content-length") && header.value != b"0") {
            return Some(REFUSAL);
        }
        if is("connection") && header.value.eq_ignore_ascii_case(b"close") {
            keep_alive = false;
        }
    }
    let wants_hello = request.method == Some("GET") && request.path == Some("/");
    Some(Answer {
        response: if wants_hello { HELLO } else { NOT_FOUND },
        request_bytes,
        keep_alive,
    })
}
