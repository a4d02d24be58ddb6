function value = long_loop(count)
% A constraint and a term of the objective in each turn.
cvx_begin
variables amplitude(count) slack(count)
cost = 0;
for k = 1:count
    2 * amplitude(k) + slack(k) >= 1 + sin(k);
    cost = cost + 3 * amplitude(k) + square(slack(k));
end
minimize(cost)
cvx_end
value = cvx_optval;
end
