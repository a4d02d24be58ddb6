function z = ref_randn(rows, columns)
% MATLAB's randn(rows, columns): a ziggurat of 256 layers. x(i + 1) is the edge of layer i.
persistent x
f = @(t) exp(-t.^2 / 2);
R = 3.6541528853610088;
V = 0.004928673233974655;
if isempty(x)
    x = [zeros(255, 1); R; V / f(R)];
    for i = 256:-1:3
        x(i - 1) = sqrt(-2 * log(V / x(i) + f(x(i))));
    end
end
z = zeros(rows, columns);
filled = 0;
while filled < numel(z)
    % Look ahead, and keep the attempts up to the first that is not accepted at once.
    words = ref_words(2 * min(numel(z) - filled, 200), 0);
    a = words(1:2:end);
    b = words(2:2:end);
    layer = floor(b / 2^24) + 1;
    value = ((floor(a / 8) * 2^24 + mod(b, 2^24)) / 2^52 - 1) .* x(layer + 1);
    stop = find([abs(value) > x(layer); true], 1);
    z(filled + (1:stop - 1)) = value(1:stop - 1);
    filled = filled + stop - 1;
    ref_words(2 * min(stop, numel(value)));
    if stop > numel(value)
        continue
    end
    i = layer(stop);
    if i == 256
        t = Inf;
        room = 0;
        while room <= t^2
            t = log(ref_rand(1, 1)) / R;
            room = -2 * log(ref_rand(1, 1));
        end
        filled = filled + 1;
        z(filled) = sign(value(stop)) * (R - t);
    elseif f(x(i + 1)) + ref_rand(1, 1) * (f(x(i)) - f(x(i + 1))) < f(value(stop))
        filled = filled + 1;
        z(filled) = value(stop);
    end
end
end
