"""XMOJ's one page, in the shape that HUSTOJ gives it."""

from tests.support.stand_in import StandIn


class Judge(StandIn):
    def reset(self):
        super().reset()
        self.sessions = {}

    def sign_in(self, name):
        session_id = f"k3v9q0c7m1d8h5t2b6n4s{len(self.sessions):05}"
        self.sessions[session_id] = name
        return session_id

    def answer(self, request):
        if request.path != "/template/bs3/profile.php":
            return 404, {}, ""
        name = self.sessions.get(request.headers["Cookie"].removeprefix("PHPSESSID="))
        links = "<a href=loginpage.php>登录</a>"
        if name:
            pages = (f"userinfo.php?user={name}", f"status.php?user_id={name}", "contest.php?my")
            links = "".join(f"<a href='{page}'>我的</a>" for page in pages)
        return 200, {"Content-Type": "application/javascript"}, f'document.write("{links}");'
