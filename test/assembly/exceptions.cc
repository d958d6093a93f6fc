// Makes a compiler write groups of sections, virtual tables, constructors and tables for exceptions.
struct Guard { Guard(); ~Guard(); };
struct Shape { virtual int area() const { return 1; } };
template <int N> struct Square : Shape { int area() const override { return N * N; } };
void work(const Shape &);
Guard everywhere;

int attempt(int n) {
  Guard outer;
  try {
    for (int i = 0; i < n; i++) { Guard inner; work(Square<3>()); work(Square<4>()); }
    if (n > 9) throw n;
  } catch (int thrown) { return thrown; } catch (...) { return -1; }
  return 0;
}
