"""Just enough HTTP/1.1 for a load generator, which must cost far less than the server does."""

from dataclasses import dataclass

HOST = "127.0.0.1"


@dataclass(slots=True)
class Reply:
    status: int
    headers: list[tuple[str, str]]
    body: bytes

    def header(self, name: str) -> str:
        for key, value in self.headers:
            if key == name:
                return value
        return ""


def get(port: int, path: str, header: str = "Accept: */*") -> bytes:
    return f"GET {path} HTTP/1.1\r\nHost: {HOST}:{port}\r\n{header}\r\n\r\n".encode()


def post(
    port: int, path: str, header: str, body: str, kind: str = "x-www-form-urlencoded"
) -> bytes:
    return (
        f"POST {path} HTTP/1.1\r\nHost: {HOST}:{port}\r\n{header}\r\n"
        f"Content-Type: application/{kind}\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ).encode()


def parse(received: bytes) -> Reply | None:
    """The reply, once all of it has arrived."""
    head, gap, body = received.partition(b"\r\n\r\n")
    if not gap:
        return None
    status_line, *lines = head.decode("latin-1").split("\r\n")
    fields = [line.partition(":") for line in lines]
    headers = [(name.lower(), value.strip()) for name, _, value in fields]
    reply = Reply(int(status_line[9:12]), headers, body)
    if length := reply.header("content-length"):
        return reply if len(body) >= int(length) else None
    if reply.header("transfer-encoding"):
        if not body.endswith(b"0\r\n\r\n") or (joined := _join_chunks(body)) is None:
            return None
        reply.body = joined
    return reply


def _join_chunks(rest: bytes) -> bytes | None:
    chunks: list[bytes] = []
    while rest:
        size_line, _, rest = rest.partition(b"\r\n")
        if (size := int(size_line, 16)) == 0:
            return b"".join(chunks)
        chunks.append(rest[:size])
        rest = rest[size + 2 :]
    return None
