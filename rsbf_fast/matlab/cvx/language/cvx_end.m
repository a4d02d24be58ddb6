function cvx_end()
% Sends the tape to the worker, and turns each expression in the caller's workspace into its numbers.
global rsbf_tape rsbf_records
if isempty(rsbf_tape) || ~rsbf_tape.open
    rsbf_cvx_error('cvx_end', 'no block is open; is cvx_begin missing? Blocks cannot be nested');
end
rsbf_tape.open = false;
tape = rsbf_tape;
records = rsbf_records;
rsbf_records = {};
evalin('caller', 'clear -regexp ^cvx_problem$'); % a plain CLEAR would also search the functions
names = evalin('caller', 'who');
values = evalin('caller', ['{' sprintf('%s;', names{:}) '}']);
holders = find(may_hold(values)).';
wanted = cell(size(values));
for i = holders
    wanted{i} = entries_in(values{i}, tape.block);
end
for name = fieldnames(tape.declared).'
    found = wanted(strcmp(names, name{1}));
    declared = entries_in(tape.declared.(name{1}), tape.block);
    if isempty(found) || numel(found{1}) ~= numel(declared) || any(found{1} ~= declared)
        rsbf_cvx_error('cvx_end', ['the variable ' name{1} ' was overwritten or cleared; did you write = for ==?']);
    end
end
if tape.count == 1
    warning('rsbf:note', 'cvx_end%s: the block is empty', rsbf_cvx_place());
end
if tape.cvx_quiet
    tape.modes = [tape.modes 'quiet'];
end
recorded = toc(tape.began);
reply = rsbf_cvx('solve', rsbf_cvx_request(tape, records, 1:tape.count, vertcat(0, wanted{:}).'));
used = 5; % the optimum, its bound, the iterations and the tolerance come first, and then the filler
for i = holders(~cellfun('isempty', wanted(holders)))
    [value, used] = replaced(values{i}, tape.block, reply, used);
    assignin('caller', names{i}, value);
end
assignin('caller', 'cvx_status', reply.status);
assignin('caller', 'cvx_optval', reply.values(1));
assignin('caller', 'cvx_optbnd', reply.values(2));
assignin('caller', 'cvx_slvitr', reply.values(3));
assignin('caller', 'cvx_slvtol', reply.values(4));
assignin('caller', 'cvx_cputime', toc(tape.began));
if ~tape.cvx_quiet
    fprintf('rsbf_cvx: %s, %d iterations; record %.1f ms, %s, in all %.1f ms\n', reply.solver, reply.values(3), ...
        1e3 * recorded, reply.stages, 1e3 * toc(tape.began));
    fprintf('Status: %s\nOptimal value (cvx_optval): %+g\n\n', reply.status, reply.values(1));
end
end

function found = may_hold(values)
found = cellfun('isclass', values, 'rsbf_expr') | cellfun('isclass', values, 'cell') | ...
    cellfun('isclass', values, 'struct');
end

function entries = entries_in(value, block)
% The numbers of the block's entries in a value. Each expression starts with a 0, so that an empty one shows.
entries = [];
if builtin('isa', value, 'rsbf_expr')
    [own, owner] = rsbf_cvx_entries(value);
    if owner == block
        entries = [0; own(:)];
    end
    return
elseif isstruct(value)
    value = struct2cell(value);
end
for i = reshape(find(may_hold(value)), 1, [])
    entries = [entries; entries_in(value{i}, block)]; %#ok<AGROW>
end
end

function [value, used] = replaced(value, block, reply, used)
% With the reply's values, in the same order. A dual variable has a field of its own.
if builtin('isa', value, 'rsbf_expr')
    [entries, owner] = rsbf_cvx_entries(value);
    if owner ~= block
        return
    end
    value = reshape(reply.values(used + 1 + (1:numel(entries))), size(entries));
    used = used + 1 + numel(entries);
    if isscalar(entries) && isfield(reply, sprintf('dual%d', entries))
        value = reply.(sprintf('dual%d', entries));
        if isstruct(value)
            value = struct2cell(value).';
        end
    end
elseif isstruct(value)
    [items, used] = replaced(struct2cell(value), block, reply, used);
    value = reshape(cell2struct(items, fieldnames(value), 1), size(value));
else
    for i = reshape(find(may_hold(value)), 1, [])
        [value{i}, used] = replaced(value{i}, block, reply, used);
    end
end
end
