function value = long_loop(count)
% One constraint in each turn.
cvx_begin
variables amplitude(count) slack(count)
for k = 1:count
    2 * amplitude(k) + slack(k) >= 1 + sin(k);
end
minimize(3 * sum(amplitude) + sum_square(slack))
cvx_end
value = cvx_optval;
end
